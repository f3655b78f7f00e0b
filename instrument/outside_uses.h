// What a unit's code leaves to the link, before an optimizer gets rid of any of it.
#pragma once

#include <memory>
#include <set>
#include <string>

namespace clang {
class ASTConsumer;
}  // namespace clang

namespace patchsieve {

// Once the unit is parsed, fills in the symbols that some parsed body needs and the unit does not
// define. Bodies that nothing calls count too. The C++ library is trusted to have its functions.
std::unique_ptr<clang::ASTConsumer> MakeOutsideUseFinder(std::set<std::string>& symbols);

}  // namespace patchsieve
