// What is said of a series of dumps, in text and on the page. None of it is escaped yet.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/report.h"

namespace gcdump {

std::string span_of(const Series& series);  // in 10 min, over 9 dumps
std::vector<std::string> notes_on(const Series& series);
// When the limit will be reached. Empty if nothing grows, or no limit is known.
std::string forecast_of(const Series& series);
// Such as "RSS 20.1 → 30.0 → 40.2 MiB". Empty if the dumps do not say.
std::string course_of_rss(const Series& series);

}  // namespace gcdump
