// The requests that need an administrator's ticket.
#include <fmt/format.h>

#include <algorithm>

#include "coordinator/service.h"
#include "core/error.h"
#include "core/text.h"

namespace patchsieve {

using namespace message;

void Service::LoadTickets() {
  tickets_.clear();
  for (const TicketRecord& ticket : store_.AllTickets()) tickets_[ticket.public_key] = ticket;
}

Service::Answer Service::On(const IssueTicket& request, const Call&) {
  const TicketRecord& ticket = request.ticket;
  const bool is_name =
      !ticket.name.empty() && ticket.name.size() <= 64 &&
      std::ranges::all_of(ticket.name, [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.' || c == '@';
      });
  if (!is_name) throw InputError("a ticket's name has at most 64 letters, digits and -_.@");
  if (ticket.public_key.size() != 40) throw InputError("a malformed key");
  for (const auto& [key, known] : tickets_) {
    if ((known.name == ticket.name) != (key == ticket.public_key)) {
      throw InputError(fmt::format("the ticket {} exists; revoke it first", known.name));
    }
  }
  store_.PutTicket(ticket);
  LoadTickets();
  return Done{};
}

Service::Answer Service::On(const RevokeTicket& request, const Call& call) {
  if (request.name == call.caller.name) throw InputError("a ticket cannot revoke itself");
  if (std::ranges::count(tickets_, request.name, [](auto& each) { return each.second.name; }) ==
      0) {
    throw InputError("there is no ticket " + Printable(request.name));
  }
  store_.RemoveTicket(request.name);
  LoadTickets();
  return Done{"revoked " + request.name};
}

Service::Answer Service::On(const ListTickets&, const Call&) {
  return Tickets{store_.AllTickets()};
}

Service::Answer Service::On(const Collect& request, const Call& call) {
  constexpr double kUploadPause = 600;
  size_t removed = 0;
  std::set<Digest> contexts;
  for (const CampaignRecord& record : store_.AllCampaigns()) {
    const auto age = static_cast<uint64_t>(
        std::max<int64_t>(0, MicrosecondsSince1970() - record.created) / 1'000'000);
    if (record.ended() && age >= request.older_than_seconds) {
      store_.RemoveCampaign(record.id);
      ++removed;
    } else if (request.verdicts) {
      store_.ScanEvents(record.id, 0, [&](const Event& event, size_t) {
        if (event.baseline)
          contexts.insert(ContextOf(store_.GetProject(record.projects[event.project].key).value(),
                                    *event.baseline,
                                    store_.IsFromFormat1(record.id, event.project)));
        return true;
      });
    }
  }
  // Files on their way belong to no campaign yet.
  const bool uploading = std::ranges::any_of(
      uploads_, [&](auto& upload) { return call.now - upload.second < kUploadPause; });
  if (!uploading) store_.RemoveUnusedFiles();
  if (request.verdicts) Knowledge::KeepOnly(database_, contexts);
  database_.Compact();
  return Done{
      fmt::format("removed {} campaign{}{}", removed, removed == 1 ? "" : "s",
                  uploading ? "; projects' files stay, since a submission is under way" : "")};
}

Service::Answer Service::On(const BackUp& request, const Call&) {
  const fs::path folder = request.folder;
  if (!folder.is_absolute()) throw InputError("a backup's folder must be an absolute path");
  if (fs::exists(folder) && !fs::is_empty(folder))
    throw InputError(folder.string() + " is not empty");
  fs::create_directories(folder);
  fs::permissions(folder, fs::perms::owner_all);
  try {
    database_.BackUp(folder / "store");
  } catch (const StoreError& error) {
    throw InputError(error.what());  // The store itself is fine.
  }
  return Done{"backed up to " + folder.string()};
}

}  // namespace patchsieve
