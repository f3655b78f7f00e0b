// Reads a unit's symbols from LLVM IR.
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

#include "instrument/ir_effects.h"

namespace patchsieve {
namespace {

// Only arithmetic and jumps follow it, as in `return n + sum(n - 1)`.
bool IsTailCall(const llvm::CallBase& call) {
  constexpr int kMostSteps = 64;
  const llvm::Instruction* next = call.getNextNode();
  for (int step = 0; next != nullptr && step < kMostSteps; ++step) {
    if (llvm::isa<llvm::ReturnInst>(next)) return true;
    if (next->mayWriteToMemory() && !next->isLifetimeStartOrEnd()) return false;
    const llvm::BasicBlock* onward =
        next->isTerminator() ? next->getParent()->getSingleSuccessor() : nullptr;
    next = onward != nullptr ? &onward->front() : next->getNextNode();
  }
  return false;
}

}  // namespace

UnitSymbols SymbolsOf(const llvm::Module& module) {
  UnitSymbols symbols;
  for (const llvm::GlobalValue& value : module.global_values()) {
    const std::string name = value.getName().str();
    if (name.starts_with("llvm.")) continue;
    if (value.isDeclarationForLinker()) {
      symbols.undefined.insert(name);
      if (value.hasExternalWeakLinkage()) symbols.weak.insert(name);
    } else if (!value.hasLocalLinkage()) {
      (value.hasLinkOnceLinkage()  ? symbols.on_demand
       : value.hasWeakAnyLinkage() ? symbols.weak
                                   : symbols.strong)
          .insert(name);
    }
  }
  for (const llvm::Function& function : module) {
    for (const llvm::Instruction& instruction : llvm::instructions(function)) {
      const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
      if (call == nullptr || llvm::isa<llvm::IntrinsicInst>(call) || !IsTailCall(*call)) continue;
      // A call through a pointer may lead back here.
      const llvm::Function* callee = call->getCalledFunction();
      if (callee != nullptr || function.hasAddressTaken())
        symbols.tail_calls[function.getName().str()].insert(
            (callee != nullptr ? callee : &function)->getName().str());
    }
  }
  NoteInitializers(module, symbols);
  return symbols;
}

}  // namespace patchsieve
