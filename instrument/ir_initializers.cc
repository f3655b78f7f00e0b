// Reads from LLVM IR what a unit does before main and after it, and what it puts in named sections.
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Instructions.h>
#include <llvm/IR/Module.h>

#include "instrument/ir_effects.h"

namespace patchsieve {
namespace {

using Globals = std::set<const llvm::GlobalValue*>;

void AddGlobals(const llvm::Value& value, Globals& globals) {
  if (const auto* global = llvm::dyn_cast<llvm::GlobalValue>(&value)) {
    globals.insert(global);
  } else if (const auto* constant = llvm::dyn_cast<llvm::Constant>(&value)) {
    for (const llvm::Value* part : constant->operands()) AddGlobals(*part, globals);
  }
}

Globals UsedBy(const llvm::GlobalValue& global, UnitSymbols& symbols) {
  Globals used;
  for (const llvm::Value* part : global.operands()) AddGlobals(*part, used);
  const auto* function = llvm::dyn_cast<llvm::Function>(&global);
  if (function == nullptr) return used;
  for (const llvm::Instruction& instruction : llvm::instructions(*function)) {
    for (const llvm::Value* part : instruction.operands()) {
      symbols.registers |= part->getValueID() == llvm::Value::InlineAsmVal;
      AddGlobals(*part, used);
    }
  }
  return used;
}

bool IsSharedWithOtherUnits(const llvm::GlobalValue& global) {
  const auto* variable = llvm::dyn_cast<llvm::GlobalVariable>(&global);
  return global.isDeclaration() || global.hasWeakAnyLinkage() ||
         (variable != nullptr && !variable->isConstant() && variable->isWeakForLinker());
}

void NoteUses(const llvm::GlobalVariable& entries, UnitSymbols& symbols) {
  Globals seen;
  for (std::vector<const llvm::GlobalValue*> open = {&entries}; !open.empty();) {
    const Globals used = UsedBy(*open.back(), symbols);
    open.pop_back();
    for (const llvm::GlobalValue* global : used) {
      if (!seen.insert(global).second || global->getName().starts_with("llvm.")) continue;
      open.push_back(global);
      if (IsSharedWithOtherUnits(*global)) symbols.initializer_uses.insert(global->getName().str());
    }
  }
}

// The calls on the straight way through a variable's initializer, which no optimizer drops.
void NoteSureCalls(const llvm::Function& initializer, UnitSymbols& symbols) {
  std::set<const llvm::BasicBlock*> seen;
  for (const llvm::BasicBlock* block = &initializer.getEntryBlock();
       block != nullptr && seen.insert(block).second;) {
    for (const llvm::Instruction& instruction : *block) {
      const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
      const llvm::Function* callee = call == nullptr ? nullptr : call->getCalledFunction();
      if (callee != nullptr && callee->isDeclaration() && !call->onlyReadsMemory())
        symbols.always_used.insert(callee->getName().str());
    }
    const auto* invoke = llvm::dyn_cast<llvm::InvokeInst>(block->getTerminator());
    block = invoke != nullptr ? invoke->getNormalDest() : block->getSingleSuccessor();
  }
}

bool IsInstance(llvm::StringRef symbol) {
  return llvm::demangle(symbol).find('<') != std::string::npos;
}

bool SwitchesSection(const llvm::Instruction& instruction) {
  const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
  return call != nullptr && call->isInlineAsm() &&
         llvm::StringRef(llvm::cast<llvm::InlineAsm>(call->getCalledOperand())->getAsmString())
             .contains("section");
}

void NoteNamedSections(const llvm::Module& module, UnitSymbols& symbols) {
  llvm::SmallVector<llvm::GlobalValue*> kept;
  for (const bool by_compiler : {false, true})
    llvm::collectUsedGlobalVariables(module, kept, by_compiler);
  for (const llvm::GlobalVariable& variable : module.globals()) {
    if (!variable.hasSection() || variable.getSection() == "llvm.metadata") continue;
    symbols.registers = true;
    symbols.registers_on_demand |=
        variable.isDiscardableIfUnused() && !llvm::is_contained(kept, &variable);
  }
  for (const llvm::Function& function : module) {
    symbols.registers_on_demand |= function.isDiscardableIfUnused() &&
                                   llvm::any_of(llvm::instructions(function), SwitchesSection);
  }
}

}  // namespace

void NoteInitializers(const llvm::Module& module, UnitSymbols& symbols) {
  for (const char* list : {"llvm.global_ctors", "llvm.global_dtors"}) {
    const llvm::GlobalVariable* entries = module.getNamedGlobal(list);
    if (entries == nullptr || !entries->hasInitializer()) continue;
    NoteUses(*entries, symbols);
    for (const llvm::Use& use : entries->getInitializer()->operands()) {
      const auto& entry = *llvm::cast<llvm::User>(use.get());
      const llvm::StringRef function = entry.getOperand(1)->getName(),
                            variable = entry.getOperand(2)->getName();
      const bool is_instance = function.starts_with("__cxx_global_var_init")
                                   ? variable.empty() || IsInstance(variable)
                                   : IsInstance(function);
      symbols.registers_on_demand |= is_instance;
      symbols.orders_by_use |= is_instance && entries->getInitializer()->getNumOperands() > 1;
    }
  }
  NoteNamedSections(module, symbols);
  for (const llvm::Function& function : module) {
    if (function.getName().starts_with("__cxx_global_var_init") && !function.hasComdat())
      NoteSureCalls(function, symbols);
  }
}

}  // namespace patchsieve
