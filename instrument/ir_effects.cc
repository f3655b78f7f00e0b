#include "instrument/ir_effects.h"

#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Operator.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

namespace patchsieve {
namespace {

// Without this, every parameter is copied to the stack and its pointers lose their origin.
void PromoteLocals(llvm::Function& function) {
  std::vector<llvm::AllocaInst*> locals;
  for (llvm::Instruction& instruction : function.getEntryBlock()) {
    auto* local = llvm::dyn_cast<llvm::AllocaInst>(&instruction);
    if (local != nullptr && llvm::isAllocaPromotable(local)) locals.push_back(local);
  }
  llvm::DominatorTree dominators(function);
  llvm::PromoteMemToReg(locals, dominators);
}

Origins OriginsOf(const llvm::Value* pointer) {
  if (!pointer->getType()->isPointerTy()) return kAnywhere;
  llvm::SmallVector<const llvm::Value*> objects;
  llvm::getUnderlyingObjects(pointer, objects);
  Origins origins = 0;
  for (const llvm::Value* object : objects) {
    const auto* parameter = llvm::dyn_cast<llvm::Argument>(object);
    if (parameter != nullptr && parameter->getArgNo() < 63) {
      if (!parameter->hasByValAttr()) origins |= Origins{1} << parameter->getArgNo();
    } else if (!llvm::isa<llvm::AllocaInst>(object)) {
      origins |= kAnywhere;
    }
  }
  return origins;
}

void AddCall(const llvm::CallBase& call, FunctionEffects& effects) {
  const llvm::Function* callee = call.getCalledFunction();
  if (callee == nullptr) {
    effects.writes |= kAnywhere;
  } else if (const auto* copy = llvm::dyn_cast<llvm::MemIntrinsic>(&call)) {
    effects.writes |= OriginsOf(copy->getRawDest());
  } else if (callee->isIntrinsic()) {
    const auto* intrinsic = llvm::dyn_cast<llvm::IntrinsicInst>(&call);
    const bool marker = intrinsic != nullptr && intrinsic->isAssumeLikeIntrinsic();
    if (!marker && !call.onlyReadsMemory()) effects.writes |= kAnywhere;
  } else {
    effects.calls.push_back({callee->getName().str(), {}});
    for (const llvm::Value* argument : call.args()) {
      effects.calls.back().arguments.push_back(OriginsOf(argument));
    }
  }
}

FunctionEffects EffectsOf(llvm::Function& function) {
  FunctionEffects effects{function.getName().str(), function.hasLocalLinkage()};
  // Another definition may take a weak one's place.
  if (function.isInterposable()) effects.writes = kAnywhere;
  for (const llvm::Argument& parameter : function.args()) {
    if (parameter.hasStructRetAttr()) effects.result = Origins{1} << parameter.getArgNo();
  }
  PromoteLocals(function);
  for (const llvm::Instruction& instruction : llvm::instructions(function)) {
    const bool observable = instruction.isVolatile() || instruction.isAtomic();
    const auto* store = llvm::dyn_cast<llvm::StoreInst>(&instruction);
    const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
    if (store != nullptr && !observable) {
      effects.writes |= OriginsOf(store->getPointerOperand());
    } else if (call != nullptr && !observable) {
      AddCall(*call, effects);
    } else if (observable || instruction.mayWriteToMemory()) {
      effects.writes |= kAnywhere;
    }
  }
  if ((effects.writes & kAnywhere) != 0) effects.calls.clear();
  return effects;
}

}  // namespace

std::vector<FunctionEffects> EffectsOf(llvm::Module& module) {
  std::vector<FunctionEffects> all;
  for (llvm::Function& function : module) {
    if (!function.isDeclaration()) all.push_back(EffectsOf(function));
  }
  return all;
}

bool ComputesReals(const llvm::Module& module) {
  return llvm::any_of(module, [](const llvm::Function& function) {
    return llvm::any_of(llvm::instructions(function), llvm::IsaPred<llvm::FPMathOperator>);
  });
}

}  // namespace patchsieve
