#ifdef __x86_64__

#include "sandbox/taint.h"

#include <gmock/gmock.h>

#include <string>

namespace patchsieve {
namespace {

using namespace std::string_literals;

constexpr Place kCounter = 0x7000;

// Whether a lap of these instructions is endless, where the lowest byte at rdi has changed.
// rsi points just past that counter.
bool IsEndless(const std::vector<std::string>& code, uint64_t stack = 0x9000) {
  user_regs_struct registers{};
  registers.rdi = registers.fs_base = kCounter;
  registers.rsi = kCounter + 8;
  registers.rsp = stack;
  std::vector<Flow> lap;
  for (const std::string& instruction : code) {
    const std::optional<Flow> flow = EffectsOf(instruction, registers).flow;
    if (!flow) return false;
    lap.push_back(*flow);
  }
  return PropagateTaint(lap, {kCounter}).has_value();
}

bool LooksOutside(std::string_view code) { return EffectsOf(code, {}).looks_outside; }

// `Other` is the word at rsi.
const std::string kCount = "\x48\x83\x07\x01", kLoadCounter = "\x48\x8b\x07",
                  kLoadOther = "\x48\x8b\x06", kStoreOther = "\x48\x89\x06",
                  kTestCounter = "\x48\x83\x3f\x05", kTestOther = "\x48\x83\x3e\x05",
                  kTestRax = "\x48\x85\xc0", kBranch = "\x75\x02";

TEST(Taint, ACounterThatSteersNothingIsHarmless) {
  EXPECT_TRUE(IsEndless({kCount, kTestOther, kBranch}));
  EXPECT_TRUE(IsEndless({kCount, kLoadCounter, kLoadOther, kTestRax, kBranch}));
  const std::string push = "\x50", nop_at_rax = "\x0f\x1f\x00"s;
  EXPECT_TRUE(IsEndless({kCount, kLoadCounter, push, nop_at_rax, kTestOther, kBranch}));
}

TEST(Taint, ABranchOnTheCounterMayEndTheLoop) {
  EXPECT_FALSE(IsEndless({kCount, kBranch}));
  EXPECT_FALSE(IsEndless({kCount, kTestCounter, kBranch}));
  const std::string test_top_byte = "\x80\x7e\xff\x05", test_at_fs = "\x64\x80\x3c\x25\0\0\0\0\5"s;
  EXPECT_FALSE(IsEndless({kCount, test_top_byte, kBranch}));
  EXPECT_FALSE(IsEndless({kCount, test_at_fs, kBranch}));
}

TEST(Taint, FollowsAValueIntoTheNextLap) {
  EXPECT_FALSE(IsEndless({kTestOther, kBranch, kCount, kLoadCounter, kStoreOther}));
}

TEST(Taint, FollowsAValueThroughTheStackAndFlags) {
  const std::string push = "\x50", set_if_equal = "\x0f\x94\xc0", move_if_equal = "\x0f\x44\xc1";
  EXPECT_FALSE(IsEndless({kCount, kLoadCounter, push, kTestOther, kBranch}, kCounter + 16));
  EXPECT_FALSE(IsEndless({kCount, set_if_equal, kTestRax, kBranch}));
  EXPECT_FALSE(IsEndless({kCount, move_if_equal, kTestRax, kBranch}));
}

TEST(Taint, KeepsWhatAnInstructionLeavesAlone) {
  const std::string set_low_byte = "\xb0\x01", shift_by_cl = "\xd3\xe2", scan_bits = "\x0f\xbc\xc1";
  EXPECT_FALSE(IsEndless({kCount, kLoadCounter, set_low_byte, kTestRax, kBranch}));
  EXPECT_FALSE(IsEndless({kCount, kLoadCounter, scan_bits, kTestRax, kBranch}));
  EXPECT_FALSE(IsEndless({kCount, shift_by_cl, kBranch}));
  const std::string increment_ecx = "\xff\xc1", branch_on_carry = "\x72\x02";
  EXPECT_FALSE(IsEndless({kCount, increment_ecx, branch_on_carry}));
}

TEST(Taint, AnAddressADivisorATargetOrAVectorSteers) {
  const std::string load_at_rax = "\x8b\x08", divide = "\xf7\xf0", jump_to_rax = "\xff\xe0",
                    to_vector = "\x66\x48\x0f\x6e\xc0";
  for (const std::string& use : {load_at_rax, divide, jump_to_rax, to_vector})
    EXPECT_FALSE(IsEndless({kCount, kLoadCounter, use}));
}

TEST(Taint, RefusesInstructionsOfUnclearReach) {
  const std::string copy_string = "\xf3\xa4", test_far_bit = "\x48\x0f\xa3\x0e";
  EXPECT_FALSE(IsEndless({kCount, copy_string}));
  EXPECT_FALSE(IsEndless({kCount, test_far_bit}));
}

TEST(Instruction, ClocksRandomNumbersAndSystemCallsLookOutside) {
  // syscall, int 0x80, int3, int1, sysenter, rdtsc, rdtscp, rdpmc, lsl, cpuid, rdrand, rdseed,
  // rdpid, pushf, xbegin, and half an instruction.
  for (const char* code :
       {"\x0f\x05", "\xcd\x80", "\xcc", "\xf1", "\x0f\x34", "\x0f\x31", "\x0f\x01\xf9", "\x0f\x33",
        "\x0f\x03\xc0", "\x0f\xa2", "\x48\x0f\xc7\xf0", "\x0f\xc7\xf8", "\xf3\x0f\xc7\xf8", "\x9c",
        "\xc7\xf8\1\1\1\1", "\x0f"}) {
    EXPECT_TRUE(LooksOutside(code)) << testing::PrintToString(code);
  }
  EXPECT_FALSE(LooksOutside(kCount));
  const std::string endbr64 = "\xf3\x0f\x1e\xfa";
  EXPECT_FALSE(LooksOutside(endbr64));
}

}  // namespace
}  // namespace patchsieve

#endif
