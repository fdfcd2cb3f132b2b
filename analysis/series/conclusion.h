// What a series allows one to say about the whole process: how fast it grows, whether the causes
// explain that, and whether it was watched for long enough.
#pragma once

#include "analysis/results/report.h"
#include "analysis/series/judge.h"

namespace gcdump {

// Fills in those parts of `series`, which is that of `report`. The report must have its causes.
void draw_conclusions(const Report& report, const SeriesJudge& judge, Series& series);

// How long to watch next, in round figures, after a watch of `seconds` could not decide.
uint64_t longer_watch_than(double seconds);

}  // namespace gcdump
