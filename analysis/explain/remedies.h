// Chooses the remedy that fits a finding's facts.
#pragma once

#include "analysis/results/finding.h"
#include "analysis/source/holder_names.h"
#include "analysis/source/library_calls.h"

namespace gcdump {

// What the heap says about a finding with a Retention, beyond what the finding records.
struct RemedyFacts {
  Type entry;  // of the objects directly inside the holder
  bool is_import = false;
  bool is_stranded = false;  // no root leads to it, but the collector leaves it alone
  bool is_ipython_output = false;
  bool is_own_holder = false;         // the user's own code names the holder
  bool is_chain = false;              // each entry refers to the one before
  bool entries_lead_to_more = false;  // most of the bytes are in other objects that they refer to
  bool holds_closures = false;        // the entries are tuples with functions in them
  bool holds_methods = false;
  bool holds_own_callbacks = false;
  std::string file_of_callbacks;    // if the entries themselves are functions or methods
  bool holds_own_referent = false;  // an entry has a weak and a strong reference to one object
  bool value_holds_key = false;
  // These are known only once the finding has its sites.
  bool is_called_by_package = false;  // so the user's code does not make the call that leaks
  bool library_stores = false;
  HolderUsage usage;
};

// Sets the first remedy that fits, if any does, and says who can apply it.
void choose_remedy(Finding& finding, const RemedyFacts& facts);

// For native memory, fragmentation and copied pages.
void choose_remedy(Finding& finding);

// The functions of the standard library that a program calls to get this problem.
Names calls_that_lead_to(Remedy remedy);

// Whether the holder is the cache of a method, and keeps instances of the method's class.
bool keeps_its_own_instances(const Finding& finding);

}  // namespace gcdump
