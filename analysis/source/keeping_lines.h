// Guesses the lines that add to a holder, or that store the reference to cut, from the names on a
// finding's path.
#pragma once

#include "analysis/naming/source_locator.h"
#include "analysis/source/code_index.h"
#include "analysis/source/leads.h"
#include "analysis/source/library_calls.h"
#include "analysis/source/line_candidates.h"
#include "analysis/source/source_files.h"

namespace gcdump {

struct SourceCode {
  const SourceLocator& locator;
  CodeIndex& index;
  SourceFiles& files;
  LibraryCalls& library_calls;
};

// The candidates for the line that stores a reference which a cycle's cut removes.
LineCandidates find_lines_of_cut(const SourceCode& code, const Finding& finding, const Cut& cut);

// The candidates for the line that adds to a finding's holder.
LineCandidates find_lines_of_holder(const SourceCode& code, const Finding& finding,
                                    const Leads& leads);

}  // namespace gcdump
