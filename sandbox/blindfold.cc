#ifdef __x86_64__

#include "sandbox/blindfold.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <set>

namespace patchsieve {
namespace {

constexpr uint64_t kPageBytes = 4096;

// Where the bytes could be rdrand or rdseed, however the instructions around them start.
std::set<uint64_t> PagesThatMayDraw(std::string_view code, uint64_t begin) {
  constexpr std::string_view kOpcode = "\x0f\xc7";
  constexpr uint8_t kLeastOperand = 0xf0;
  std::set<uint64_t> pages;
  for (size_t at = 0; (at = code.find(kOpcode, at)) != std::string_view::npos; ++at) {
    const size_t operand = at + kOpcode.size();
    if (operand == code.size() || static_cast<uint8_t>(code[operand]) >= kLeastOperand)
      pages.insert((begin + at) / kPageBytes * kPageBytes);
  }
  return pages;
}

}  // namespace

Blindfold::Blindfold(Tracee& tracee)
    : tracee_(tracee),
      holds_(tracee.Call(SYS_prctl, {PR_SET_TSC, PR_TSC_SIGSEGV}) == 0 && HideRandomNumbers()) {}

Blindfold::~Blindfold() {
  for (const uint64_t page : hidden_pages_)
    tracee_.Call(SYS_mprotect, {page, kPageBytes, PROT_READ | PROT_EXEC});
  tracee_.Call(SYS_prctl, {PR_SET_TSC, PR_TSC_ENABLE});
}

bool Blindfold::HideRandomNumbers() {
  constexpr size_t kMostBytes = 256 << 20;
  size_t total = 0;
  for (const Mapping& mapping : tracee_.Mappings()) {
    const bool is_kernels = mapping.is_vdso || mapping.begin >> 63 != 0;
    if (mapping.access[2] != 'x' || is_kernels) continue;
    const size_t size = mapping.end - mapping.begin;
    total += size;
    if (mapping.access != "r-xp" || total > kMostBytes) return false;
    const std::string code = tracee_.Read(mapping.begin, size);
    if (code.size() != size) return false;
    for (const uint64_t page : PagesThatMayDraw(code, mapping.begin)) {
      if (tracee_.Call(SYS_mprotect, {page, kPageBytes, PROT_READ}) != 0) return false;
      hidden_pages_.push_back(page);
    }
  }
  return tracee_.stopped();
}

}  // namespace patchsieve

#endif
