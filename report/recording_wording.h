// Says how a recorded process ended, and what it was doing. None of this text is escaped yet.
#pragma once

#include "report/service_wording.h"

namespace gcdump {

// The first remark of a report on a recorder's folder.
Remark remark_on(const Recording& recording);

}  // namespace gcdump
