// A small HTTP server that answers only GET and HEAD.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace patchsieve {

struct HttpRequest {
  std::string path;   // Without the query, and not decoded.
  std::string token;  // From "Authorization: Bearer".
};

struct HttpResponse {
  unsigned status = 200;
  std::string body;
  std::string type = "text/plain; charset=utf-8";
};

// Each route has a thread of its own, so a slow one holds up no other.
struct HttpRoute {
  std::string prefix;
  std::function<HttpResponse(const HttpRequest&)> handle;  // Must not throw.
};

// Serves until it is destroyed. A request goes to the first route whose prefix it has.
class HttpServer {
 public:
  // `address` is PORT, on loopback, or HOST:PORT. Throws InputError where it cannot be bound.
  HttpServer(const std::string& address, std::vector<HttpRoute> routes);
  ~HttpServer();

  // With the real port, where 0 was asked for.
  std::string url() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace patchsieve
