// Reads what each function writes and calls from LLVM IR.
#pragma once

#include <vector>

#include "instrument/linkage.h"
#include "instrument/purity.h"

namespace llvm {
class Module;
}

namespace patchsieve {

// Promotes the module's local variables to registers on the way.
std::vector<FunctionEffects> EffectsOf(llvm::Module& module);

bool ComputesReals(const llvm::Module& module);

// After EffectsOf. It is in ir_symbols.cc.
UnitSymbols SymbolsOf(const llvm::Module& module);
// A part of that, in ir_initializers.cc.
void NoteInitializers(const llvm::Module& module, UnitSymbols& symbols);

}  // namespace patchsieve
