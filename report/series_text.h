// What is said of a series of dumps, in text and on the page. None of it is escaped yet.
#pragma once

#include <string>
#include <vector>

#include "analysis/results/report.h"

namespace gcdump {

std::string span_of(const Series& series);  // in 10 min, over 9 dumps
std::vector<std::string> notes_on(const Series& series);
// That RSS rose steadily for reasons that the causes do not give. Empty if it did not.
std::string unexplained_text(const Series& series);
// Why the dumps cannot tell whether there is a leak, and how long to watch. Empty if they can.
std::string undecided_text(const Series& series);
// When the limit will be reached. Empty if nothing grows, or no limit is known.
std::string forecast_of(const Series& series);
// Such as "RSS 20.1 → 30.0 → 40.2 MiB". Empty if the dumps do not say.
std::string course_of_rss(const Series& series);
// Such as "it rose in 3 of 8 steps". Empty if the finding's size in each dump is not known.
std::string rises_of(const Finding& finding, const Series& series);

// A sentence for each reason why `watch` did not compare some processes.
std::vector<std::string> notes_on(const UncomparedProcesses& processes);
std::string warning_of(const Mismatch& mismatch);

// Such as "30.4 → 38.4 → 41.1 MiB". There must be at least two.
std::string course_of_sizes(std::span<const uint64_t> levels);

}  // namespace gcdump
