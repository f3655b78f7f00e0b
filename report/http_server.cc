#include "report/http_server.h"

#include <fmt/format.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <charconv>
#include <list>
#include <thread>

#include "core/error.h"

namespace patchsieve {
namespace {

namespace net = boost::asio;
namespace http = boost::beast::http;
using net::ip::tcp;

// Whoever reaches the port must not use up the descriptors and the memory that workers need.
constexpr int kMostHttpConnections = 128;
constexpr std::chrono::seconds kReadTime(10), kAnswerTime(300);

struct HttpLane {
  explicit HttpLane(HttpRoute route) : route(std::move(route)) {}

  HttpRoute route;
  net::thread_pool thread{1};
};

// One request and its response. All but the route's handler runs on the server's thread.
class HttpExchange : public std::enable_shared_from_this<HttpExchange> {
 public:
  HttpExchange(tcp::socket socket, std::list<HttpLane>& lanes, std::shared_ptr<int> counted)
      : socket_(std::move(socket)), lanes_(lanes), counted_(std::move(counted)) {}

  void Start() {
    CloseAfter(kReadTime);
    http::async_read_header(socket_, buffer_, parser_,
                            [self = shared_from_this()](auto error, size_t) {
                              error ? self->Send({400, "a malformed request\n"}) : self->Dispatch();
                            });
  }

 private:
  void CloseAfter(std::chrono::seconds time) {
    timer_.expires_after(time);
    timer_.async_wait([weak = weak_from_this()](boost::system::error_code error) {
      const auto self = weak.lock();
      if (self && !error) error = self->socket_.close(error);
    });
  }

  void Dispatch() {
    CloseAfter(kAnswerTime);
    const auto& header = parser_.get();
    if (header.method() != http::verb::get && header.method() != http::verb::head)
      return Send({405, "this server only reads\n"});
    constexpr std::string_view kScheme = "Bearer ";
    const std::string target(header.target()), credentials(header[http::field::authorization]);
    const HttpRequest request{
        target.substr(0, target.find('?')),
        credentials.starts_with(kScheme) ? credentials.substr(kScheme.size()) : ""};
    for (HttpLane& lane : lanes_) {
      if (!request.path.starts_with(lane.route.prefix)) continue;
      net::post(lane.thread, [self = shared_from_this(), &lane, request]() mutable {
        const auto executor = self->socket_.get_executor();
        net::post(executor, [self = std::move(self), response = lane.route.handle(request)]() {
          self->Send(response);
        });
      });
      return;
    }
    Send({404, "no such page\n"});
  }

  void Send(HttpResponse answer) {
    response_.result(answer.status);
    response_.set(http::field::content_type, answer.type);
    response_.set(http::field::cache_control, "no-store");
    response_.set("X-Content-Type-Options", "nosniff");
    if (answer.status == 405) response_.set(http::field::allow, "GET, HEAD");
    if (answer.status == 401) response_.set(http::field::www_authenticate, "Bearer");
    response_.keep_alive(false);
    response_.content_length(answer.body.size());
    if (parser_.get().method() != http::verb::head) response_.body() = std::move(answer.body);
    http::async_write(socket_, response_, [self = shared_from_this()](auto, size_t) {});
  }

  tcp::socket socket_;
  std::list<HttpLane>& lanes_;
  std::shared_ptr<int> counted_;
  net::steady_timer timer_{socket_.get_executor()};
  boost::beast::flat_buffer buffer_{1 << 14};
  http::request_parser<http::empty_body> parser_;
  http::response<http::string_body> response_;
};

tcp::endpoint HttpEndpoint(const std::string& address, net::io_context& io) {
  const size_t colon = address.rfind(':');
  std::string host = colon == std::string::npos ? "" : address.substr(0, colon);
  const std::string port = address.substr(colon + 1);
  uint16_t number = 0;
  const auto [end, error] = std::from_chars(port.data(), port.data() + port.size(), number);
  if (error != std::errc() || end != port.data() + port.size() ||
      host.find('/') != std::string::npos)
    throw InputError(fmt::format("--http {}: give PORT or HOST:PORT", address));
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (host.empty()) return {net::ip::address_v4::loopback(), number};
  return tcp::resolver(io).resolve(host, port, tcp::resolver::numeric_service).begin()->endpoint();
}

}  // namespace

class HttpServer::Impl {
 public:
  Impl(const std::string& address, std::vector<HttpRoute> routes)
      : acceptor_(io_, HttpEndpoint(address, io_)), endpoint_(acceptor_.local_endpoint()) {
    for (HttpRoute& route : routes) lanes_.emplace_back(std::move(route));
    Accept();
    thread_ = std::jthread([this] { io_.run(); });
  }

  ~Impl() { io_.stop(); }

  const tcp::endpoint& endpoint() const { return endpoint_; }

 private:
  void Accept() {
    acceptor_.async_accept([this](auto error, tcp::socket socket) {
      if (!error && connections_.use_count() <= kMostHttpConnections)
        std::make_shared<HttpExchange>(std::move(socket), lanes_, connections_)->Start();
      // Without a free descriptor, the next try would fail at once too.
      if (error) std::this_thread::sleep_for(std::chrono::milliseconds(100));
      Accept();
    });
  }

  net::io_context io_{1};
  tcp::acceptor acceptor_;
  tcp::endpoint endpoint_;
  std::shared_ptr<int> connections_ = std::make_shared<int>();  // Each holds a copy.
  std::list<HttpLane> lanes_;
  std::jthread thread_;
};

HttpServer::HttpServer(const std::string& address, std::vector<HttpRoute> routes) {
  try {
    impl_ = std::make_unique<Impl>(address, std::move(routes));
  } catch (const boost::system::system_error& error) {
    throw InputError(fmt::format("--http {}: cannot listen: {}", address, error.code().message()));
  }
}

HttpServer::~HttpServer() = default;

std::string HttpServer::url() const {
  const auto host = impl_->endpoint().address();
  return fmt::format("http://{}:{}/",
                     host.is_v6() ? "[" + host.to_string() + "]" : host.to_string(),
                     impl_->endpoint().port());
}

}  // namespace patchsieve
