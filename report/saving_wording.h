// A saving in words. None of this text is escaped yet.
#pragma once

#include <string>

#include "analysis/results/size_reports.h"

namespace gcdump {

std::string title_of(const Saving& saving);
// The change to make, and how it alters the program's behaviour.
std::string help_of(const Saving& saving);
std::string holder_of(const Saving& saving);
// The words before the place of one of its sites.
std::string_view role_in_saving(const Site& site);
// How sure the names of keys are. Empty if there is nothing to say.
std::string note_on_keys(const Saving& saving);

// The total, or that there is nothing to gain.
std::string summary_of(const Savings& savings);
// What the dump cannot show. Empty if it shows every kind.
std::string limits_of(const Savings& savings);

}  // namespace gcdump
