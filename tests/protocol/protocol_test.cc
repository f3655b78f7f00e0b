#include <gmock/gmock.h>

#include <random>
#include <thread>
#include <zmq.hpp>

#include "coordinator/server.h"
#include "protocol/client.h"

namespace patchsieve {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

message::Request SampleReport() {
  message::Report report{"lease", 3, "campaign", 1, message::Stage::kFailed};
  report.progress = {
      {{"id",
        {Verdict::kTimeout, Route::kTree, "why", "test", std::string("\0\xff", 2), "run", true,
         false}}},
      {{2, {"a", "b"}}},
      {{{1, "a.c", {5, 6}}}, {{1, "a.c", 2, 3, 4, UINT64_MAX, Verdict::kFailed, "text"}}},
      {1, 2, 3, 4, {{"tests", 0.5}}},
      "tests"};
  report.baseline = {"tools", {{"name", "key", "./prog", true, false}}, {"warning"}};
  return {9, report};
}

TEST(Wire, KeepsEveryField) {
  const std::string bytes = Encode(SampleReport());
  const message::Request request = DecodeRequest(bytes);
  const auto& report = std::get<message::Report>(request.body);
  EXPECT_EQ(report.progress.outcomes,
            std::get<message::Report>(SampleReport().body).progress.outcomes);
  EXPECT_EQ(report.progress.site_facts.known_leaves.at(0).hash, UINT64_MAX);
  EXPECT_EQ(Encode(request), bytes);
  EXPECT_FALSE(
      std::get<message::Report>(DecodeRequest(Encode({1, message::Report{}})).body).baseline);
}

template <class Message, class Decode, size_t... kIndex>
void ExpectEachKind(const Decode& decode, std::index_sequence<kIndex...>) {
  using Body = decltype(Message::body);
  EXPECT_THAT(
      (std::vector{decode(Encode(Message{1, Body(std::in_place_index<kIndex>)})).body.index()...}),
      testing::ElementsAre(kIndex...));
}

TEST(Wire, HasEveryKindOfMessage) {
  ExpectEachKind<message::Request>(
      DecodeRequest, std::make_index_sequence<std::variant_size_v<message::RequestBody>>());
  ExpectEachKind<message::Reply>(
      DecodeReply, std::make_index_sequence<std::variant_size_v<message::ReplyBody>>());
}

TEST(Wire, DamagedMessagesAreReadOrRefused) {
  std::mt19937 random(1);
  int refused = 0;
  for (int n = 0; n < 3000; ++n) {
    std::string bytes = Encode(SampleReport());
    for (int damage = 0; damage < 3; ++damage)
      bytes[random() % bytes.size()] = static_cast<char>(random());
    try {
      DecodeRequest(bytes.substr(0, n % 10 == 0 ? random() % bytes.size() : bytes.size()));
    } catch (const InputError&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 300);
}

class ServedCoordinator : public testing::Test {
 protected:
  // The reply to raw bytes, or "no reply".
  std::string Raw(const std::string& bytes, bool with_keys = true) {
    zmq::context_t context;
    zmq::socket_t socket(context, zmq::socket_type::dealer);
    socket.set(zmq::sockopt::linger, 0);
    socket.set(zmq::sockopt::rcvtimeo, 1500);
    if (with_keys) {
      socket.set(zmq::sockopt::curve_serverkey, ticket.server_key);
      socket.set(zmq::sockopt::curve_publickey, ticket.keys.public_key);
      socket.set(zmq::sockopt::curve_secretkey, ticket.keys.secret_key);
    }
    socket.connect(ticket.address);
    socket.send(zmq::buffer(bytes));
    zmq::message_t frame;
    if (!socket.recv(frame)) return "no reply";
    const message::Reply reply = DecodeReply(frame.to_string_view());
    return std::holds_alternative<message::Refusal>(reply.body)
               ? std::get<message::Refusal>(reply.body).message
               : "accepted";
  }

  void ExpectRefused(const message::RequestBody& body, const std::string& cause) {
    EXPECT_THAT([&] { client.Exchange(body); }, ThrowsMessage<InputError>(HasSubstr(cause)));
  }

  void TearDown() override { EXPECT_NO_THROW(client.Call<message::Status>(message::GetStatus{})); }

  TempFolder folder;
  Server server{{folder.path(), "tcp://127.0.0.1:0"}};
  std::jthread thread{[this](const std::stop_token& stop) { server.Run(stop); }};
  Ticket ticket = ReadTicket(folder.path() / "client.ticket");
  Client client{ticket};
};

TEST_F(ServedCoordinator, RefusesWhatItCannotRead) {
  std::string bytes = Encode(message::Request{1, message::GetStatus{}});
  EXPECT_EQ(Raw(bytes), "accepted");
  EXPECT_EQ(Raw(bytes, /*with_keys=*/false), "no reply");
  EXPECT_THAT(Raw("hello"), HasSubstr("malformed"));
  EXPECT_THAT(Raw(bytes.substr(0, 20)), HasSubstr("malformed"));
  EXPECT_EQ(Raw(bytes + std::string(kMaxMessageBytes + 4096, 0)), "no reply");
  bytes[3] = kProtocolVersion + 1;
  EXPECT_THAT(Raw(bytes), HasSubstr("protocol version 1 met version 2"));
}

TEST_F(ServedCoordinator, RefusesPathsThatEscape) {
  using Kind = SnapshotEntry::Kind;
  const std::string config = "[build]\ncommand = 'true'\n";
  const auto file = [](const std::string& path) {
    return SnapshotEntry{path, Kind::kFile, 0644, 0, 0, DigestOf("")};
  };
  const SnapshotEntry link{"a", Kind::kLink, 0777, 0, 0, "/etc"};
  for (const char* path : {"../x", "/x", "a/../../x", ""})
    ExpectRefused(message::PutProject{{"/p", config, {file(path)}}}, "leaves the project");
  ExpectRefused(message::PutProject{{"/p", config, {link, file("a/x")}}}, "lies in no folder");
  ExpectRefused(message::PutProject{{"/p", config, {link, file("a")}}}, "repeated");
  ExpectRefused(message::PutProject{{"/", config}}, "root");

  const Project project{"/p", config, {link}};
  client.Call<message::Done>(message::PutProject{project});
  client.Call<message::Opened>(message::Open{"abc", "print", {}, {{"p", KeyOf(project)}}});
  for (const char* path : {"a/x", "../x", "a"}) {
    ExpectRefused(message::AddSets{"abc", 0, {{0, {.patches = {{{{path, Edit::Kind::kCreate}}}}}}}},
                  "the path");
  }
}

TEST_F(ServedCoordinator, RefusesAPieceUnderAnotherName) {
  message::Piece piece = PackPiece("honest");
  piece.compressed = PackPiece("forged").compressed;
  ExpectRefused(message::PutPieces{{piece}}, "does not have the content");
  ExpectRefused(message::Report{}, "only a worker's ticket");
}

}  // namespace
}  // namespace patchsieve
