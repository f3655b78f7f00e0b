#ifdef __x86_64__

#include "sandbox/instruction.h"

#include <Zydis/Zydis.h>

#include <algorithm>
#include <array>
#include <span>
#include <tuple>

namespace patchsieve {
namespace {

using Registers = user_regs_struct;

// In the processor's order, which is Zydis's too.
constexpr std::array kGeneral = {
    &Registers::rax, &Registers::rcx, &Registers::rdx, &Registers::rbx,
    &Registers::rsp, &Registers::rbp, &Registers::rsi, &Registers::rdi,
    &Registers::r8,  &Registers::r9,  &Registers::r10, &Registers::r11,
    &Registers::r12, &Registers::r13, &Registers::r14, &Registers::r15};
constexpr Place kFirstRegister = uint64_t{1} << 63, kFirstFlag = kFirstRegister + kGeneral.size();
constexpr uint64_t kStatusFlags = ZYDIS_CPUFLAG_CF | ZYDIS_CPUFLAG_PF | ZYDIS_CPUFLAG_AF |
                                  ZYDIS_CPUFLAG_ZF | ZYDIS_CPUFLAG_SF | ZYDIS_CPUFLAG_OF;

template <class T>
bool IsOneOf(T value, std::initializer_list<T> list) {
  return std::ranges::find(list, value) != list.end();
}

void AddFlags(uint64_t mask, Places& places) {
  for (int bit = 0; mask >> bit != 0; ++bit) {
    if ((mask >> bit & 1) != 0) places.insert(kFirstFlag + bit);
  }
}

std::optional<size_t> GeneralIndex(ZydisRegister name) {
  const ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
  if (ZydisRegisterGetClass(whole) != ZYDIS_REGCLASS_GPR64) return std::nullopt;
  return whole - ZYDIS_REGISTER_RAX;
}

struct Instruction : ZydisDecodedInstruction {
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> all_operands;

  std::span<const ZydisDecodedOperand> operands() const {
    return {all_operands.data(), operand_count};
  }
};

std::optional<Instruction> Decode(std::string_view code) {
  ZydisDecoder decoder;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  Instruction instruction{};
  const ZyanStatus status = ZydisDecoderDecodeFull(&decoder, code.data(), code.size(), &instruction,
                                                   instruction.all_operands.data());
  return ZYAN_SUCCESS(status) ? std::optional(instruction) : std::nullopt;
}

// These set their flags whatever the operands are, which a shift by zero does not.
bool IsArithmetic(const Instruction& instruction) {
  return IsOneOf(instruction.mnemonic,
                 {ZYDIS_MNEMONIC_ADD, ZYDIS_MNEMONIC_SUB, ZYDIS_MNEMONIC_ADC, ZYDIS_MNEMONIC_SBB,
                  ZYDIS_MNEMONIC_INC, ZYDIS_MNEMONIC_DEC, ZYDIS_MNEMONIC_NEG, ZYDIS_MNEMONIC_CMP,
                  ZYDIS_MNEMONIC_AND, ZYDIS_MNEMONIC_OR, ZYDIS_MNEMONIC_XOR, ZYDIS_MNEMONIC_TEST,
                  ZYDIS_MNEMONIC_IMUL, ZYDIS_MNEMONIC_MUL});
}

// Whether it only computes in general registers and memory, and faults for no value.
bool OnlyComputes(const Instruction& instruction) {
  const auto is_general = [](const ZydisDecodedOperand& operand) {
    return operand.type != ZYDIS_OPERAND_TYPE_REGISTER || GeneralIndex(operand.reg.value) ||
           operand.reg.value == ZYDIS_REGISTER_RFLAGS;
  };
  return std::ranges::all_of(instruction.operands(), is_general) &&
         (IsArithmetic(instruction) ||
          IsOneOf(instruction.meta.category, {ZYDIS_CATEGORY_SHIFT, ZYDIS_CATEGORY_ROTATE,
                                              ZYDIS_CATEGORY_SETCC, ZYDIS_CATEGORY_CMOV}) ||
          IsOneOf(
              instruction.mnemonic,
              {ZYDIS_MNEMONIC_MOV, ZYDIS_MNEMONIC_MOVZX, ZYDIS_MNEMONIC_MOVSX,
               ZYDIS_MNEMONIC_MOVSXD, ZYDIS_MNEMONIC_LEA, ZYDIS_MNEMONIC_NOT, ZYDIS_MNEMONIC_CDQE,
               ZYDIS_MNEMONIC_CDQ, ZYDIS_MNEMONIC_CQO, ZYDIS_MNEMONIC_PUSH, ZYDIS_MNEMONIC_POP}));
}

// Whether the operand's address and size cover all that is accessed. A bit test, a string
// instruction or a gather may reach further.
bool IsExact(const Instruction& instruction, const ZydisDecodedOperand& operand) {
  if (operand.mem.type != ZYDIS_MEMOP_TYPE_MEM || instruction.address_width != 64) return false;
  // Its address is computed after the stack pointer has moved.
  if (instruction.mnemonic == ZYDIS_MNEMONIC_POP)
    return operand.visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN;
  return OnlyComputes(instruction) || instruction.mnemonic == ZYDIS_MNEMONIC_LEAVE ||
         IsOneOf(instruction.meta.category,
                 {ZYDIS_CATEGORY_CALL, ZYDIS_CATEGORY_RET, ZYDIS_CATEGORY_UNCOND_BR,
                  ZYDIS_CATEGORY_DATAXFER, ZYDIS_CATEGORY_BINARY, ZYDIS_CATEGORY_LOGICAL,
                  ZYDIS_CATEGORY_CONVERT, ZYDIS_CATEGORY_SSE, ZYDIS_CATEGORY_AVX,
                  ZYDIS_CATEGORY_AVX2, ZYDIS_CATEGORY_AVX512});
}

class FlowReader {
 public:
  FlowReader(const Instruction& instruction, const Registers& registers)
      : instruction_(instruction), registers_(registers), computes_(OnlyComputes(instruction)) {}

  std::optional<Flow> Read() && {
    for (const ZydisDecodedOperand& operand : instruction_.operands()) {
      if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) AddRegister(operand);
      if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY && !AddMemory(operand)) return std::nullopt;
    }
    if (const ZydisAccessedFlags* flags = instruction_.cpu_flags) {
      const uint64_t set = flags->modified | flags->set_0 | flags->set_1;
      AddFlags(flags->tested, Sources());
      AddFlags(set | flags->undefined, flow_.outputs);
      if (IsArithmetic(instruction_)) AddFlags(set, flow_.replaced);
    }
    return std::move(flow_);
  }

 private:
  Places& Sources() { return computes_ ? flow_.inputs : flow_.steering; }

  void Add(const ZydisDecodedOperand& operand, Place place, bool is_whole) {
    // Some instructions that seem only to write keep the old value for some operands.
    const bool is_understood = computes_ || instruction_.mnemonic == ZYDIS_MNEMONIC_CALL ||
                               instruction_.mnemonic == ZYDIS_MNEMONIC_LEAVE;
    if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0) Sources().insert(place);
    if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0) flow_.outputs.insert(place);
    if ((operand.actions & ZYDIS_OPERAND_ACTION_WRITE) != 0 && is_whole && is_understood)
      flow_.replaced.insert(place);
  }

  void AddRegister(const ZydisDecodedOperand& operand) {
    const std::optional<size_t> index = GeneralIndex(operand.reg.value);
    // A push moves the stack pointer alike for every value.
    const bool is_stack = operand.reg.value == ZYDIS_REGISTER_RSP &&
                          operand.visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN;
    if (index && !is_stack) Add(operand, kFirstRegister + *index, operand.size >= 32);
  }

  uint64_t Use(ZydisRegister name, Places& as) const {
    if (name == ZYDIS_REGISTER_RIP) return registers_.rip + instruction_.length;
    const std::optional<size_t> index = GeneralIndex(name);
    if (!index) return 0;
    as.insert(kFirstRegister + *index);
    return registers_.*kGeneral[*index];
  }

  bool AddMemory(const ZydisDecodedOperand& operand) {
    const ZydisDecodedOperandMem& memory = operand.mem;
    const bool is_accessed = memory.type != ZYDIS_MEMOP_TYPE_AGEN;
    Places& parts = is_accessed ? flow_.steering : Sources();
    uint64_t address =
        Use(memory.base, parts) + Use(memory.index, parts) * memory.scale + memory.disp.value;
    if (!is_accessed) return true;
    if (memory.segment == ZYDIS_REGISTER_FS) address += registers_.fs_base;
    if (memory.segment == ZYDIS_REGISTER_GS) address += registers_.gs_base;
    const size_t size = operand.size / 8;
    const bool pushes = operand.visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
                        memory.base == ZYDIS_REGISTER_RSP &&
                        operand.actions == ZYDIS_OPERAND_ACTION_WRITE;
    if (pushes) address -= size;
    for (size_t n = 0; n < size; ++n) Add(operand, address + n, true);
    return IsExact(instruction_, operand);
  }

  const Instruction& instruction_;
  const Registers& registers_;
  bool computes_;
  Flow flow_;
};

bool LooksOutside(const Instruction& instruction) {
  return IsOneOf(instruction.meta.category,
                 {ZYDIS_CATEGORY_SYSCALL, ZYDIS_CATEGORY_INTERRUPT, ZYDIS_CATEGORY_SYSTEM,
                  ZYDIS_CATEGORY_IO, ZYDIS_CATEGORY_IOSTRINGOP, ZYDIS_CATEGORY_RDRAND,
                  ZYDIS_CATEGORY_RDSEED, ZYDIS_CATEGORY_RDPID, ZYDIS_CATEGORY_RDPRU,
                  ZYDIS_CATEGORY_WAITPKG, ZYDIS_CATEGORY_SGX, ZYDIS_CATEGORY_VTX,
                  ZYDIS_CATEGORY_PADLOCK}) ||
         // The flags that pushf shows include that of single-stepping.
         IsOneOf(instruction.mnemonic, {ZYDIS_MNEMONIC_CPUID, ZYDIS_MNEMONIC_XBEGIN,
                                        ZYDIS_MNEMONIC_PUSHF, ZYDIS_MNEMONIC_PUSHFQ});
}

std::optional<Flow> FlowOf(const Instruction& instruction, const Registers& registers) {
  if (instruction.meta.branch_type == ZYDIS_BRANCH_TYPE_FAR) return std::nullopt;
  if (instruction.mnemonic == ZYDIS_MNEMONIC_NOP) return Flow{};
  return FlowReader(instruction, registers).Read();
}

}  // namespace

InstructionEffects EffectsOf(std::string_view code, const Registers& registers) {
  const std::optional<Instruction> instruction = Decode(code);
  if (!instruction) return {};
  return {LooksOutside(*instruction), FlowOf(*instruction, registers)};
}

std::optional<Places> Difference(const Registers& first, const Registers& second) {
  constexpr uint64_t kTracingFlags = ZYDIS_CPUFLAG_TF | ZYDIS_CPUFLAG_RF;
  const auto others = [](const Registers& all) {
    return std::tuple(all.rip, all.eflags & ~(kStatusFlags | kTracingFlags), all.fs_base,
                      all.gs_base, all.cs, all.ss, all.ds, all.es, all.fs, all.gs);
  };
  if (others(first) != others(second)) return std::nullopt;
  Places places;
  for (size_t index = 0; index < kGeneral.size(); ++index) {
    if (first.*kGeneral[index] != second.*kGeneral[index]) places.insert(kFirstRegister + index);
  }
  AddFlags((first.eflags ^ second.eflags) & kStatusFlags, places);
  return places;
}

}  // namespace patchsieve

#endif
