// The name by which source code refers to a step of a path, and the lines that use that name.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/naming/source_locator.h"
#include "analysis/source/code_index.h"
#include "analysis/source/source_files.h"

namespace gcdump {

struct SourceName {
  Use::Scope scope;
  std::string_view identifier;  // empty for a default argument, which any variable may refer to
  std::string file;             // where it is defined
  std::string owner;            // the class of an attribute, or the function of a variable
  std::vector<std::string_view> classes;  // for an attribute of an instance: its class and bases
};

// Nothing for an item, or for a reference that Python code cannot name.
std::optional<SourceName> source_name_of(const Hop& hop, const SourceLocator& locator);

// The hops of a finding's path, with the items of a thread-local object turned into attributes.
std::vector<Hop> as_written(const Finding& finding);

// What the user's own code does with a holder, apart from adding to it. It is read from the text of
// the files that use the holder's name, so it is a guess.
struct HolderUsage {
  enum class Reading : uint8_t { kNever, kOnlyWhereAdded, kElsewhere };

  Reading reading = Reading::kElsewhere;
  std::optional<Place> removal;  // a line that removes single entries
};

// Needs the finding's sites. Without a line of the user's own that stores, nothing is known.
HolderUsage find_usage(const Finding& finding, const SourceLocator& locator, CodeIndex& index,
                       SourceFiles& files);

}  // namespace gcdump
