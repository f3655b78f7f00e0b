#include "instrument/purity.h"

#include <string_view>

#include "instrument/lexer.h"

namespace patchsieve {
namespace {

// errno is state, so sqrt, strtol and their kind are absent. A call that ends the program is
// harmless: it leaves the capture open, which voids the run.
Origins WritesOfLibc(std::string_view symbol) {
  const auto is_among = [&](std::string_view words) { return Token{symbol}.IsAmong(words); };
  if (symbol.starts_with("__builtin_")) {
    symbol.remove_prefix(std::string_view("__builtin_").size());
    if (is_among("expect clz clzl clzll ctz ctzl ctzll popcount popcountl popcountll bswap16 "
                 "bswap32 bswap64"))
      return 0;
  }
  // From GCC 15 on, libstdc++ checks its arguments wherever code is not optimized.
  if (symbol.starts_with("_ZSt21__glibcxx_assert_fail")) return 0;
  if (is_among(
          "abs labs llabs strlen strnlen strcmp strncmp strcasecmp strncasecmp strchr strrchr "
          "strchrnul "
          "strstr strspn strcspn strpbrk memcmp bcmp memchr memrchr wcslen wcscmp isalnum isalpha "
          "isascii "
          "isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit "
          "tolower toupper "
          "__ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __errno_location fabs fabsf floor "
          "floorf "
          "ceil ceilf trunc round copysign fmin fmax htons htonl ntohs ntohl abort __assert_fail"))
    return 0;
  return is_among("memcpy memmove memset strcpy strncpy") ? 1 : kAnywhere;
}

std::string LocalKey(size_t unit, const std::string& symbol) {
  return std::to_string(unit) + ":" + symbol;
}

std::string KeyOf(size_t unit, const FunctionEffects& function) {
  return function.is_local ? LocalKey(unit, function.symbol) : function.symbol;
}

// What a caller writes, when its callee writes through these of its parameters.
Origins ThroughArguments(Origins written, const std::vector<Origins>& arguments) {
  Origins origins = written & kAnywhere;
  for (size_t n = 0; n < 63; ++n) {
    if ((written >> n & 1) != 0) origins |= n < arguments.size() ? arguments[n] : kAnywhere;
  }
  return origins;
}

}  // namespace

Purity::Purity(const std::vector<std::vector<FunctionEffects>>& units,
               const std::set<std::string>& unknown) {
  for (const std::string& symbol : unknown) writes_[symbol] = kAnywhere;
  // Several programs may define one symbol. It then has the effects of them all.
  for (size_t unit = 0; unit < units.size(); ++unit) {
    for (const auto& function : units[unit]) writes_[KeyOf(unit, function)] |= function.writes;
  }
  for (bool grew = true; grew;) {
    grew = false;
    for (size_t unit = 0; unit < units.size(); ++unit) {
      for (const FunctionEffects& function : units[unit]) {
        Origins& writes = writes_[KeyOf(unit, function)];
        const Origins before = writes;
        for (const CallEffects& call : function.calls) {
          if ((writes & kAnywhere) != 0) break;
          writes |= ThroughArguments(WritesOf(unit, call.callee), call.arguments);
        }
        grew |= writes != before;
      }
    }
  }
  for (size_t unit = 0; unit < units.size(); ++unit) {
    for (const auto& function : units[unit]) writes_[KeyOf(unit, function)] &= ~function.result;
  }
}

Origins Purity::WritesOf(size_t unit, const std::string& symbol) const {
  auto found = writes_.find(LocalKey(unit, symbol));
  if (found == writes_.end()) found = writes_.find(symbol);
  return found == writes_.end() ? WritesOfLibc(symbol) : found->second;
}

bool Purity::IsKnownFromLibc(const std::string& symbol) {
  return WritesOfLibc(symbol) != kAnywhere;
}

bool Purity::IsPure(size_t unit, const Callee& callee) const {
  // One that only patches call has no code yet, and an outer function may have its name.
  if (callee.is_local && !writes_.contains(LocalKey(unit, callee.symbol))) return false;
  return (WritesOf(unit, callee.symbol) & ~Origins{callee.constructs ? 1U : 0U}) == 0;
}

}  // namespace patchsieve
