// A file with private names calls this in place of libc's __assert_fail, so that a test that
// matches the message finds the names as they were written.
#include <stddef.h>

#include "runtime/control.h"

_Noreturn void __assert_fail(const char* text, const char* file, unsigned line,
                             const char* function);

static size_t size_of(const char* text) {
  size_t length = 0;
  while (text && text[length]) ++length;
  return length + 1;
}

// What follows a private name's mark and number at `text`, or `text` where there is none.
static const char* skip_mark(const char* text) {
  const char* rest = text;
  for (const char* mark = PS_PRIVATE_MARK; *mark; ++mark) {
    if (*rest++ != *mark) return text;
  }
  while (*rest >= '0' && *rest <= '9') ++rest;
  return rest;
}

static const char* as_written(const char* text, char* copy) {
  if (!text) return NULL;
  char* end = copy;
  do {
    text = skip_mark(text);
  } while ((*end++ = *text++));
  return copy;
}

_Noreturn void __ps_assert_fail(const char* text, const char* file, unsigned line,
                                const char* function) {
  char plain_text[size_of(text)], plain_function[size_of(function)];
  __assert_fail(as_written(text, plain_text), file, line, as_written(function, plain_function));
}
