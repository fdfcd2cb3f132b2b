// The detect stage: runs every detector that applies to one heap, or to a diff of two.
#pragma once

#include "analysis/retention/suspects.h"
#include "analysis/stages/request.h"

namespace gcdump {

Suspects detect(HeapSession& session, const Request& request);

}  // namespace gcdump
