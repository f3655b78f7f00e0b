#include "report/dashboard.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <list>

#include "core/text.h"
#include "report/json_output.h"
#include "report/metrics.h"
#include "report/page.h"
#include "report/page_data.h"

namespace patchsieve {
namespace {

constexpr const char* kJsonType = "application/json";
constexpr std::string_view kCampaignsPath = "/api/campaigns/";
constexpr double kStatusPatience = 3, kIndexPatience = 30;
constexpr size_t kMostIndexes = 2, kLeastTokenSize = 16;

std::string ProvideToken(const fs::path& path) {
  if (!fs::exists(path)) WriteSecretFile(path, RandomName() + "\n");
  std::string token(Trim(ReadFile(path)));
  if (token.size() < kLeastTokenSize) {
    throw InputError(
        fmt::format("{}: a token has at least {} characters; remove the file for a new one",
                    path.string(), kLeastTokenSize));
  }
  return token;
}

// Keeps the last few campaigns that were looked at, and brings them up to date.
class CampaignPages {
 public:
  CampaignPages(const Ticket& observer, const std::stop_token& stop) : connection_(observer, stop) {
    connection_.client().set_patience(kIndexPatience);
  }

  // `path` is ID or ID/LOCATION.
  HttpResponse Get(const std::string& path, Source source) {
    const size_t slash = path.find('/');
    Kept& kept = Find(path.substr(0, slash));
    if (slash == std::string::npos) return {200, Overview(kept, source), kJsonType};
    uint32_t index = 0;
    const char* end = path.data() + path.size();
    const auto parsed = std::from_chars(path.data() + slash + 1, end, index);
    kept.campaign_index.Refresh();
    if (parsed.ec != std::errc() || parsed.ptr != end ||
        index >= kept.campaign_index.locations().size())
      throw InputError("there is no such location");
    return {200, LocationsJson(kept.campaign_index, {{index, true}}, "", source), kJsonType};
  }

 private:
  using Time = std::chrono::steady_clock::time_point;

  struct Kept {
    Kept(Connection& connection, const std::string& id) : id(id), campaign_index(connection, id) {}

    std::string id;
    CampaignIndex campaign_index;
    std::map<Source, std::pair<std::string, Time>> overviews;  // Each with its expiry.
  };

  Kept& Find(const std::string& id) {
    if (id.empty()) throw InputError("there is no such campaign");
    connection_.Call<message::Status>(message::GetStatus{id});  // It may have been removed.
    const auto found = std::ranges::find(kept_, id, &Kept::id);
    if (found == kept_.end()) {
      if (kept_.size() == kMostIndexes) kept_.pop_back();
      kept_.emplace_front(connection_, id);
    } else {
      kept_.splice(kept_.begin(), kept_, found);
    }
    return kept_.front();
  }

  // A running campaign's is kept for a multiple of its cost, so that viewers do not slow it.
  static const std::string& Overview(Kept& kept, Source source) {
    auto& [json, expiry] = kept.overviews[source];
    const Time start = Time::clock::now();
    if (start < expiry) return json;
    kept.campaign_index.Refresh();
    json = CampaignJson(kept.campaign_index, source);
    const Time end = Time::clock::now();
    expiry = kept.campaign_index.status().record.ended() ? Time::max() : end + 5 * (end - start);
    return json;
  }

  Connection connection_;
  std::list<Kept> kept_;  // The latest first.
};

HttpResponse StatusPages(Connection& connection, const std::string& path, Source source) {
  if (path == "/") return {200, Page(), "text/html; charset=utf-8"};
  if (path != "/healthz" && path != "/metrics" && path != "/api/status")
    throw InputError("no such page");
  auto status = connection.Call<message::Status>(message::GetStatus{});
  if (path == "/healthz") return {200, "ok\n"};
  if (path == "/metrics") return {200, MetricsText(status), "text/plain; version=0.0.4"};
  // A note may quote a build's output.
  for (message::CampaignStatus& campaign : status.campaigns) {
    if (source == Source::kHidden) std::ranges::fill(campaign.notes, "a worker does not serve it");
  }
  return {200, StatusLine(status), kJsonType};
}

// Checks the token, and turns errors into responses.
HttpRoute Guarded(std::string_view prefix, const std::string& token,
                  std::function<HttpResponse(const std::string&, Source)> get) {
  // Digests are compared, so that the time taken says nothing of the token.
  return {std::string(prefix),
          [digest = DigestOf(token), get = std::move(get)](const HttpRequest& request) {
            if (!request.token.empty() && DigestOf(request.token) != digest)
              return HttpResponse{401, "this is not the token\n"};
            try {
              return get(request.path, request.token.empty() ? Source::kHidden : Source::kShown);
            } catch (const InputError& error) {
              return HttpResponse{404, Printable(error.what()) + "\n"};
            } catch (const std::exception& error) {
              return HttpResponse{503, Printable(error.what()) + "\n"};
            }
          }};
}

}  // namespace

std::vector<HttpRoute> DashboardRoutes(const Ticket& observer, const fs::path& token_file,
                                       const std::stop_token& stop) {
  const std::string token = ProvideToken(token_file);
  const auto campaigns = std::make_shared<CampaignPages>(observer, stop);
  const auto connection = std::make_shared<Connection>(observer, stop);
  connection->client().set_patience(kStatusPatience);
  return {Guarded(kCampaignsPath, token,
                  [campaigns](const std::string& path, Source source) {
                    return campaigns->Get(path.substr(kCampaignsPath.size()), source);
                  }),
          Guarded("/", token, [connection](const std::string& path, Source source) {
            return StatusPages(*connection, path, source);
          })};
}

}  // namespace patchsieve
