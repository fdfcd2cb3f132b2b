// Finds the lines that add to a holder, or store the reference to cut, by the names on its path.
#pragma once

#include "analysis/naming/source_locator.h"
#include "analysis/source/code_index.h"
#include "analysis/source/leads.h"
#include "analysis/source/line_candidates.h"

namespace gcdump {

class KeepingLines {
 public:
  KeepingLines(const SourceLocator& locator, CodeIndex& index, SourceFiles& files,
               LibraryCalls& library_calls)
      : locator_(locator), index_(index), files_(files), library_calls_(library_calls) {}

  // The likeliest few, the user's own first. With `sure_only`, not those that merely use a name.
  std::vector<Site> find(const Finding& finding, const Leads& leads, bool sure_only);
  // A line that takes entries out of the holder, in the file of the one that surely adds them.
  std::optional<Place> find_removal(const Finding& finding);

 private:
  // A name on the path, and where it is at home.
  struct Target {
    std::string name;  // as in Use
    std::string file;
    std::string scope;  // a class, or the function of a variable

    std::string_view identifier() const { return Use{.name = name}.identifier(); }
  };

  std::optional<Target> target_of(const Hop& hop) const;
  void search_cycle(const Finding& finding);
  void search_holder(std::span<const Hop> hops, bool is_container);
  bool search(const Target& target, char verb, int most);
  bool search_uses(const Target& target, bool is_nested, bool is_cache);
  void search_origin(const Target& target, bool may_be_filled_elsewhere);
  bool search_rebuilding(const Target& target);
  bool search_namesakes(const Target& target);
  void add_decorators(const Target& target);
  void drop_lines(const Target& target, bool (*test)(std::string_view line, std::string_view name));
  void prefer_mentions(std::span<const Hop> hops);
  std::string_view text_of(const Place& place);
  bool search_text(const Target& target, char verb, int score);
  int closeness(const Target& target, const Use& use, std::string_view file) const;
  void search_callers();
  void search_far_callers(const std::optional<Hop>& entry);
  void search_setters(const Hop& variable);
  void follow(const Leads& leads, const Finding& finding);
  void search_callback(const Hop& callback);
  void search_raise(const Finding& finding);
  std::vector<ScoredLine> own_calls(const Names& names, int score);
  void add_lines(int score, const std::string& file, std::span<const uint32_t> lines);
  void add_all(const std::vector<ScoredLine>& more);
  int best_own() const { return candidates_.best_own(); }
  bool has_own() const { return best_own() > 0; }

  const SourceLocator& locator_;
  CodeIndex& index_;
  SourceFiles& files_;
  LibraryCalls& library_calls_;
  LineCandidates candidates_;
};

}  // namespace gcdump
