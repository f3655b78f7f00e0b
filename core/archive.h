// Binary form of plain structs, for a worker's own caches and helpers. It is no stable format.
// A struct takes part through `template <class A> void serialize(A& a) { a(field, ...); }`.
#pragma once

#include <cereal/archives/binary.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/set.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/tuple.hpp>
#include <cereal/types/unordered_map.hpp>
#include <cereal/types/utility.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>
#include <string>

namespace patchsieve {

template <class T>
std::string Pack(const T& value) {
  std::ostringstream out;
  cereal::BinaryOutputArchive{out}(value);
  return std::move(out).str();
}

// Throws where the bytes are cut short.
template <class T>
T Unpack(std::string bytes) {
  std::istringstream in(std::move(bytes));
  T value;
  cereal::BinaryInputArchive{in}(value);
  return value;
}

}  // namespace patchsieve
