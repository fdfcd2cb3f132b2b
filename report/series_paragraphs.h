// The parts of a text report that only a series of dumps has.
#pragma once

#include <span>
#include <string>

#include "analysis/results/report.h"
#include "report/style.h"

namespace gcdump {

// The course of RSS, and then the forecast or the reason why there is none.
std::string course_text(const Series& series, const Style& style);
// The changes that did not count as causes, but may be where a steady rise of RSS went.
std::span<const Finding> largest_changes(const Series& series);
// Empty unless RSS rose steadily for reasons that the causes do not give.
std::string unexplained_paragraph(const Series& series, const Style& style);

}  // namespace gcdump
