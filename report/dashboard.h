// What `serve --http` offers: the live page, its data, the metrics and the health check.
#pragma once

#include <stop_token>

#include "protocol/ticket.h"
#include "report/http_server.h"

namespace patchsieve {

inline constexpr const char* kTokenFile = "http.token";

// The routes learn everything through `observer`, as any client would, and give up once `stop` is
// requested. Source code needs the token in `token_file`, which is written where it is missing.
std::vector<HttpRoute> DashboardRoutes(const Ticket& observer, const fs::path& token_file,
                                       const std::stop_token& stop);

}  // namespace patchsieve
