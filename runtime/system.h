// The kernel and the processor, reached without libc: a test may define any of its functions anew.
#pragma once

#include <stdint.h>
#include <sys/syscall.h>

// Returns a negated errno for a failure, and leaves errno alone.
static inline long ps_syscall(long number, long a, long b, long c, long d, long e) {
#if defined(__x86_64__)
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = 0;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return number;
#elif defined(__aarch64__)
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b;
  register long x2 __asm__("x2") = c, x3 __asm__("x3") = d, x4 __asm__("x4") = e,
                   x5 __asm__("x5") = 0;
  __asm__ volatile("svc 0"
                   : "+r"(x0)
                   : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
                   : "memory");
  return x0;
#else
#error "The runtime is written for x86-64 and AArch64."
#endif
}

// The floating-point exceptions that have been raised.
static inline uint64_t ps_float_flags(void) {
#if defined(__x86_64__)
  uint16_t x87;
  __asm__ volatile("fnstsw %0" : "=a"(x87));
  return (__builtin_ia32_stmxcsr() & 0x3f) | (x87 & 0x3fU) << 8;
#else
  uint64_t status;
  __asm__ volatile("mrs %0, fpsr" : "=r"(status));
  return status;
#endif
}

static inline void ps_set_float_flags(uint64_t flags) {
#if defined(__x86_64__)
  uint16_t x87[14];
  __asm__ volatile("fnstenv %0" : "=m"(x87));
  x87[2] = (x87[2] & ~0x3fU) | flags >> 8;
  __asm__ volatile("fldenv %0" : : "m"(x87));
  __builtin_ia32_ldmxcsr((__builtin_ia32_stmxcsr() & ~0x3fU) | (flags & 0x3f));
#else
  __asm__ volatile("msr fpsr, %0" : : "r"(flags));
#endif
}
