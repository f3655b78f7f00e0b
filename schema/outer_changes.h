// What a patch changes between functions, apart from what it can have to itself.
#pragma once

#include <string>
#include <string_view>

namespace patchsieve {

// Equal for patched texts that change or remove the same declarations in the same way, whatever
// they do in functions' bodies and whatever new names they add. Empty where they change none.
// It goes by tokens alone, so it is a guess.
std::string OuterChanges(std::string_view original, std::string_view patched, bool is_cxx);

}  // namespace patchsieve
