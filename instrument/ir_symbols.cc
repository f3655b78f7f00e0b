// Reads a unit's symbols from LLVM IR.
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

#include "instrument/ir_effects.h"

namespace patchsieve {
namespace {

void AddUsers(const llvm::Value& value, std::set<std::string>& users) {
  for (const llvm::User* user : value.users()) {
    if (const auto* instruction = llvm::dyn_cast<llvm::Instruction>(user)) {
      users.insert(instruction->getFunction()->getName().str());
    } else if (llvm::isa<llvm::GlobalValue>(user)) {
      users.insert(user->getName().str());
    } else {
      AddUsers(*user, users);
    }
  }
}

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

void NoteInitializers(const llvm::Module& module, UnitSymbols& symbols) {
  // <iostream> gives each unit an initializer, which does nothing new.
  const size_t idle = module.getNamedGlobal("_ZStL8__ioinit") == nullptr ? 0 : 1;
  size_t variables = 0;
  for (const llvm::Function& function : module)
    variables += function.getName().starts_with("__cxx_global_var_init") ? 1 : 0;
  symbols.registers |= variables > idle;
  for (const char* list : {"llvm.global_ctors", "llvm.global_dtors"}) {
    const llvm::GlobalVariable* entries = module.getNamedGlobal(list);
    if (entries == nullptr || !entries->hasInitializer()) continue;
    for (const llvm::Use& use : entries->getInitializer()->operands()) {
      const auto& entry = *llvm::cast<llvm::User>(use.get());
      const llvm::StringRef function = entry.getOperand(1)->getName(),
                            variable = entry.getOperand(2)->getName();
      symbols.registers |= !function.starts_with("_GLOBAL__sub_I");
      symbols.registers_on_demand |=
          function.starts_with("__cxx_global_var_init") &&
          (variable.empty() || llvm::demangle(variable).find('<') != std::string::npos);
    }
  }
}

}  // namespace

UnitSymbols SymbolsOf(const llvm::Module& module) {
  UnitSymbols symbols;
  for (const llvm::GlobalValue& value : module.global_values()) {
    const std::string name = value.getName().str();
    if (name.starts_with("llvm.")) continue;
    if (const auto* variable = llvm::dyn_cast<llvm::GlobalVariable>(&value)) {
      symbols.registers |= variable->hasSection() && variable->getSection() != "llvm.metadata";
    }
    if (value.isDeclarationForLinker()) {
      AddUsers(value, symbols.users[name]);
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
