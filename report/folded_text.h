// Findings that get a line or less: those of libraries, healthy growth, and mere refcounts.
#pragma once

#include <span>
#include <string>

#include "analysis/results/finding.h"
#include "report/style.h"

namespace gcdump {

// A library's, and too small to be the cause of anything.
bool is_library_noise(const Finding& finding);
// Unexplained references that take no memory, such as a rising refcount of a class.
bool takes_no_memory(const Finding& finding);
// A line for each package.
std::string fold_by_package(std::span<const Finding* const> findings, const Style& style);
std::string list_healthy(std::span<const Finding* const> findings, const Style& style);
// A line for each of those that take no memory.
std::string list_memoryless(std::span<const Finding* const> findings, const Style& style);

}  // namespace gcdump
