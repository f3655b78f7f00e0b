// A coordinator's status in Prometheus's text format. docs/reports.md lists the metrics.
#pragma once

#include "protocol/messages.h"

namespace patchsieve {

std::string MetricsText(const message::Status& status);

}  // namespace patchsieve
