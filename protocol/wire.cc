// The one place where native types become Cap'n Proto's. Structs are matched field by field, in
// order, and a variant's alternatives with a union's members.
#include <kj/string.h>

#ifdef __clang__
// Cap'n Proto 0.9 counts on a reversed operator, which C++20 forbids where a != is declared.
namespace kj {
inline bool operator==(const char* a, const StringPtr& b) { return b == a; }
}  // namespace kj
#endif

#include <capnp/dynamic.h>
#include <capnp/message.h>
#include <capnp/serialize.h>
#include <fmt/format.h>

#include <boost/pfr/core.hpp>
#include <cstring>

#include "core/error.h"
#include "protocol/messages.h"
#include "protocol/patchsieve.capnp.h"

namespace patchsieve {
namespace {

using capnp::DynamicList;
using capnp::DynamicStruct;
using capnp::DynamicValue;

constexpr std::string_view kMagic = "PSV";
constexpr size_t kHeaderBytes = 8;

template <class T, template <class...> class Template>
constexpr bool kIs = false;
template <template <class...> class Template, class... Arguments>
constexpr bool kIs<Template<Arguments...>, Template> = true;

template <class T, class Visit>
void ForEachField(T& value, const Visit& visit) {
  unsigned index = 0;
  if constexpr (kIs<std::remove_const_t<T>, std::pair>) {
    visit(value.first, 0);
    visit(value.second, 1);
  } else if constexpr (!std::is_empty_v<T>) {
    boost::pfr::for_each_field(value, [&](auto& field) { visit(field, index++); });
  }
}

// A field of a struct, or an element of a list.
struct Field {
  DynamicStruct::Builder parent;
  capnp::StructSchema::Field key;
  DynamicStruct::Builder InitStruct() { return parent.init(key).as<DynamicStruct>(); }
};

struct Element {
  DynamicList::Builder parent;
  unsigned key;
  DynamicStruct::Builder InitStruct() { return parent[key].as<DynamicStruct>(); }
};

template <class T>
void WriteStruct(DynamicStruct::Builder to, const T& value);

template <class Place, class T>
void Write(Place place, const T& value) {
  if constexpr (std::is_enum_v<T>) {
    place.parent.set(place.key, static_cast<uint16_t>(value));
  } else if constexpr (std::is_arithmetic_v<T>) {
    place.parent.set(place.key, value);
  } else if constexpr (std::is_same_v<T, std::string>) {
    if (!value.empty())
      place.parent.set(
          place.key,
          capnp::Data::Reader(reinterpret_cast<const kj::byte*>(value.data()), value.size()));
  } else if constexpr (kIs<T, std::optional>) {
    if (value) Write(place, *value);
  } else if constexpr (kIs<T, std::vector> || kIs<T, std::map>) {
    Element element{place.parent.init(place.key, value.size()).template as<DynamicList>(), 0};
    for (const auto& item : value) {
      Write(element, item);
      ++element.key;
    }
  } else if constexpr (kIs<T, std::variant>) {
    DynamicStruct::Builder group = place.InitStruct();
    std::visit(
        [&](auto& chosen) {
          Write(Field{group, group.getSchema().getUnionFields()[value.index()]}, chosen);
        },
        value);
  } else {
    WriteStruct(place.InitStruct(), value);
  }
}

template <class T>
void WriteStruct(DynamicStruct::Builder to, const T& value) {
  const auto fields = to.getSchema().getFields();
  ForEachField(value,
               [&](const auto& field, unsigned index) { Write(Field{to, fields[index]}, field); });
}

template <class T>
void Read(const DynamicValue::Reader& from, T& value);

template <class Variant, size_t... kIndex>
void ReadUnion(const DynamicStruct::Reader& group, Variant& value, std::index_sequence<kIndex...>) {
  const auto field = KJ_REQUIRE_NONNULL(group.which(), "an unknown kind of message");
  const size_t index = field.getProto().getDiscriminantValue();
  ((index == kIndex ? Read(group.get(field), value.template emplace<kIndex>()) : void()), ...);
}

template <class T>
void Read(const DynamicValue::Reader& from, T& value) {
  if constexpr (std::is_enum_v<T>) {
    value = static_cast<T>(
        KJ_REQUIRE_NONNULL(from.as<capnp::DynamicEnum>().getEnumerant(), "an unknown constant")
            .getOrdinal());
  } else if constexpr (std::is_arithmetic_v<T>) {
    value = from.as<T>();
  } else if constexpr (std::is_same_v<T, std::string>) {
    const auto bytes = from.as<capnp::Data>().asChars();
    value.assign(bytes.begin(), bytes.end());
  } else if constexpr (kIs<T, std::optional>) {
    Read(from, value.emplace());
  } else if constexpr (kIs<T, std::vector>) {
    // Empty elements take no room on the wire, but do in memory.
    constexpr size_t kMostElements = 2'000'000;
    KJ_REQUIRE(from.as<DynamicList>().size() <= kMostElements, "too long a list");
    value.clear();
    for (const auto item : from.as<DynamicList>()) Read(item, value.emplace_back());
  } else if constexpr (kIs<T, std::map>) {
    std::vector<std::pair<typename T::key_type, typename T::mapped_type>> items;
    Read(from, items);
    value.insert(items.begin(), items.end());
  } else if constexpr (kIs<T, std::variant>) {
    ReadUnion(from.as<DynamicStruct>(), value, std::make_index_sequence<std::variant_size_v<T>>());
  } else {
    const auto whole = from.as<DynamicStruct>();
    const auto fields = whole.getSchema().getFields();
    ForEachField(value, [&](auto& field, unsigned index) {
      if (whole.has(fields[index])) Read(whole.get(fields[index]), field);
    });
  }
}

template <class Wire, class T>
std::string EncodeAs(const T& value) {
  capnp::MallocMessageBuilder builder;
  WriteStruct(builder.initRoot<DynamicStruct>(capnp::Schema::from<Wire>()), value);
  const auto words = capnp::messageToFlatArray(builder);
  std::string bytes = std::string(kMagic) + static_cast<char>(kProtocolVersion);
  bytes.resize(kHeaderBytes);
  return bytes.append(words.asChars().begin(), words.asChars().size());
}

template <class Wire, class T>
T DecodeAs(std::string_view bytes) {
  if (bytes.size() < kHeaderBytes || !bytes.starts_with(kMagic))
    throw InputError("a malformed message");
  if (const uint8_t version = bytes[kMagic.size()]; version != kProtocolVersion) {
    throw InputError(
        fmt::format("protocol version {} met version {}: run the same patchsieve on both ends",
                    kProtocolVersion, version));
  }
  bytes.remove_prefix(kHeaderBytes);
  // A ZeroMQ frame is not aligned.
  auto words = kj::heapArray<capnp::word>(bytes.size() / sizeof(capnp::word));
  std::memcpy(words.asBytes().begin(), bytes.data(), words.asBytes().size());
  try {
    // The limit stops pointers that lead to the same bytes many times.
    capnp::FlatArrayMessageReader reader(words, {.traversalLimitInWords = 4 * words.size() + 1024});
    T value;
    Read(reader.getRoot<DynamicStruct>(capnp::Schema::from<Wire>()), value);
    return value;
  } catch (const kj::Exception& error) {
    throw InputError(fmt::format("a malformed message: {}", error.getDescription().cStr()));
  }
}

}  // namespace

std::string Encode(const message::Request& request) { return EncodeAs<wire::Request>(request); }
std::string Encode(const message::Reply& reply) { return EncodeAs<wire::Reply>(reply); }
message::Request DecodeRequest(std::string_view bytes) {
  return DecodeAs<wire::Request, message::Request>(bytes);
}
message::Reply DecodeReply(std::string_view bytes) {
  return DecodeAs<wire::Reply, message::Reply>(bytes);
}

}  // namespace patchsieve
