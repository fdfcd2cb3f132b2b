#include "analysis/savings/savings.h"

#include <algorithm>
#include <tuple>

#include "analysis/savings/copies.h"
#include "analysis/savings/field_names.h"
#include "analysis/savings/slots.h"

namespace gcdump {
namespace {

// The fields of one class or one kind of row are changed together, so several such parts may add up
// to a saving that is worth a report.
constexpr uint64_t kLeastOfPart = 128 << 10;

struct FoundSavings {
  Savings savings;
  std::vector<PatternIndex> patterns;  // for each saving, where its largest part is
};

class SavingFinder {
 public:
  SavingFinder(HeapSession& session, Effort effort)
      : session_(session),
        vocabulary_(session.vocabulary()),
        sizes_(vocabulary_),
        fields_(group_by_field(session.patterns(), sizes_, effort)),
        groups_(fields_.groups),
        copies_(estimate_copies(vocabulary_, sizes_, fields_)),
        names_(session, sizes_),
        least_(std::max<uint64_t>(1 << 20, session.facts().memory.rss / 200)),
        keys_of_(groups_.size()),
        copies_below_(groups_.size()),
        states_(groups_.size()) {}

  FoundSavings find() && {
    for (auto index = static_cast<GroupIndex>(groups_.size()); index-- > 1;) {
      const FieldGroup& group = groups_[index];
      if (group.are_keys && family_of(group) == Family::kString) keys_of_[group.parent] = index;
      copies_below_[group.parent] += std::max(copies_[index].saving, copies_below_[index]);
    }
    for (GroupIndex index = 1; index < groups_.size(); ++index) consider(index);
    for (const auto& [type, instances] : fields_.instances) consider_slots(type, instances);

    std::erase_if(drafts_, [&](const Draft& draft) { return draft.saving.bytes < least_; });
    std::ranges::stable_sort(drafts_, std::greater(),
                             [](const Draft& draft) { return draft.saving.bytes; });
    FoundSavings found{
        {.least = least_, .knows_equal_values = !session_.heap().equal_values().empty()}};
    for (Draft& draft : drafts_) {
      if (draft.saving.sites.empty()) {
        if (std::optional<Site> site = names_.line_of(draft.largest))
          draft.saving.sites.push_back(std::move(*site));
      }
      found.savings.list.push_back(std::move(draft.saving));
      found.patterns.push_back(draft.pattern);
    }
    return found;
  }

 private:
  struct Draft {
    Saving saving;
    NamedField largest;
    PatternIndex pattern = 0;
  };

  // What an earlier saving has already counted.
  enum class State : uint8_t { kOpen, kKeysTaken, kContentsTaken };

  using Owner = NamedField::Owner;

  Family family_of(const FieldGroup& group) const { return vocabulary_.type(group.type).family; }

  void consider(GroupIndex index) {
    const FieldGroup& group = groups_[index];
    const State above = states_[group.parent];
    if (above == State::kContentsTaken || (above == State::kKeysTaken && group.are_keys)) {
      states_[index] = State::kContentsTaken;
      return;
    }
    consider_empty(group);
    if (consider_copies(index) || consider_numbers(index)) {
      states_[index] = State::kContentsTaken;
    } else if (consider_rows(index)) {
      states_[index] = State::kKeysTaken;
    } else {
      consider_spare(group);
    }
  }

  // Adds the group as a part of the saving that its siblings have, or of a new one.
  template <class Details>
  Draft& add_part(const FieldGroup& group, NamedField field, const Change& change,
                  bool joins_siblings) {
    const Type& type = vocabulary_.type(group.type);
    // The fix for copies depends on their type.
    const bool is_by_type = std::is_same_v<Details, Saving::Duplicates>;
    size_t number = drafts_.size();
    if (joins_siblings && !group.is_variable && group.parent != kNoGroup) {
      const auto key =
          std::tuple(Details::kind, owner_key(group), is_by_type ? type.name : "", group.are_keys);
      number = by_owner_.try_emplace(key, number).first->second;
    }
    if (number == drafts_.size()) drafts_.push_back({{.details = Details{}}});
    Draft& draft = drafts_[number];
    Saving& saving = draft.saving;
    saving.bytes += change.saving();
    saving.current_bytes += change.before;
    saving.count += change.count;
    saving.has_unnamed_key |= field.has_unnamed_key;
    saving.has_guessed_key |= field.has_guessed_key;

    // Instances that are held in several ways have the same field more than once.
    auto part = std::ranges::find_if(saving.parts, [&](const Saving::Part& other) {
      return other.type == type && other.holder.back().reference == field.holder.back().reference;
    });
    if (part == saving.parts.end()) part = saving.parts.insert(part, {field.holder, type});
    part->count += change.count;
    part->bytes += change.saving();
    if (part->bytes >= saving.parts[0].bytes && 2 * change.saving() > part->bytes) {
      part->holder = field.holder;
      draft.largest = std::move(field);
      draft.pattern = group.pattern;
    }
    std::ranges::stable_sort(saving.parts, std::greater(), &Saving::Part::bytes);
    return draft;
  }

  // An attribute belongs to its class, wherever the instances are held.
  uint64_t owner_key(const FieldGroup& group) const {
    const TypeIndex owner = groups_[group.parent].type;
    const bool is_instance = vocabulary_.type_role(owner) == Role::kInstance &&
                             vocabulary_.type(owner).family != Family::kNumpyArray &&
                             groups_[group.parent].count > 1;
    return is_instance ? uint64_t{owner + 1} << 32 : group.parent;
  }

  bool consider_copies(GroupIndex index) {
    const FieldGroup& group = groups_[index];
    const Copies& copies = copies_[index];
    const FieldGroup& parent = groups_[group.parent];
    const bool is_in_array =
        family_of(parent) == Family::kNumpyArray && family_of(group) == Family::kString;
    const uint64_t pointers = is_in_array ? pointers_saved_by_codes(index) : 0;
    if (copies.saving + pointers < kLeastOfPart || group.boxed.saving() > copies.saving)
      return false;
    NamedField field = names_.name(group);
    const uint64_t extra = field.is_in_pandas ? pointers : 0;
    if (field.owner == Owner::kLibrary || copies.saving + extra < kLeastOfPart) return false;
    const bool is_in_pandas = field.is_in_pandas && is_in_array && parent.items > 0;
    const uint64_t before = std::max(group.bytes, copies.saving) + extra;
    const Change change{is_in_pandas ? parent.items : group.count, 0, before,
                        before - copies.saving - extra};
    Saving& saving = add_part<Saving::Duplicates>(group, std::move(field), change, true).saving;
    auto& details = std::get<Saving::Duplicates>(saving.details);
    const double share = extra > 0
                             ? 1 - distinct_of(index) / static_cast<double>(parent.items)
                             : static_cast<double>(copies.bytes) / static_cast<double>(group.bytes);
    details.share += (share - details.share) * static_cast<double>(change.count) /
                     static_cast<double>(saving.count);
    details.are_keys = group.are_keys;
    details.is_in_pandas = is_in_pandas;
    details.interning_is_permanent = sizes_.minor_version() == 12;
    if (copies.other != kNoGroup && details.other_holder.empty())
      details.other_holder = names_.name(groups_[copies.other]).holder;
    return true;
  }

  double distinct_of(GroupIndex index) const {
    const auto objects = static_cast<double>(groups_[index].count);
    return copies_[index].bytes == 0 ? objects : std::min(objects, copies_[index].distinct);
  }

  // A categorical column has a code of a byte or two in the place of each pointer.
  uint64_t pointers_saved_by_codes(GroupIndex index) const {
    constexpr double kSavedBytes = 6.5;
    const auto cells = static_cast<double>(groups_[groups_[index].parent].items);
    const double repeats = cells - distinct_of(index);
    return 4 * repeats > cells ? static_cast<uint64_t>(kSavedBytes * repeats) : 0;
  }

  bool consider_numbers(GroupIndex index) {
    const FieldGroup& group = groups_[index];
    // If many of the sequences have other items too, the field cannot become an array.
    if (group.boxed.saving() <
            std::max(kLeastOfPart, copies_below_[index] - copies_below_[index] / 32) ||
        5 * group.items_of_boxed < 4 * group.items)
      return false;
    NamedField field = names_.name(group);
    const bool is_in_pandas = field.is_in_pandas;
    if (field.owner == Owner::kLibrary || (field.owner != Owner::kUser && !is_in_pandas))
      return false;
    auto& details = std::get<Saving::BoxedNumbers>(
        add_part<Saving::BoxedNumbers>(group, std::move(field), group.boxed, true).saving.details);
    details.numbers += group.boxed.items;
    details.has_floats |= group.has_floats;
    details.has_ints |= group.has_ints;
    details.may_exceed_64_bits |= group.has_long_ints;
    details.is_nested |= group.is_nested;
    details.is_in_pandas = is_in_pandas;
    return true;
  }

  // 0 if the dicts do not have the same keys. Either they share the key objects, or the sample of
  // values shows that the keys are copies.
  uint64_t count_common_keys(GroupIndex index) const {
    const FieldGroup& group = groups_[index];
    const auto fits = [&](uint64_t keys) {
      return keys <= FieldGroups::kMostFields &&
             5 * group.records.items >= 3 * keys * group.records.count;
    };
    const uint64_t by_size = group.key_shapes.size();
    const uint64_t by_identity = std::max<uint64_t>(by_size, group.first_keys.size());
    const GroupIndex keys = keys_of_[index];
    const bool are_copies = keys != kNoGroup && 10 * copies_[keys].bytes > 9 * groups_[keys].bytes;
    // Later dicts may have other keys than the first few had.
    const bool are_few = 10 * groups_[keys].count < group.records.items;
    if (fits(by_identity) && are_few) return by_identity;
    return fits(by_size) && are_copies ? by_size : 0;
  }

  bool consider_rows(GroupIndex index) {
    const FieldGroup& group = groups_[index];
    const uint64_t keys = group.records.count == 0 ? 0 : count_common_keys(index);
    if (keys == 0 || 2 * group.records.count < group.count) return false;
    const uint64_t key_bytes = std::max(group.private_key_bytes, copies_[keys_of_[index]].bytes);
    const Change change{group.records.count, 0, group.records.before + key_bytes,
                        group.records.count * sizes_.named_tuple(keys)};
    if (change.saving() < least_) return false;
    NamedField field = names_.name(group);
    if (field.owner != Owner::kUser) return false;
    Saving& saving = add_part<Saving::Rows>(group, std::move(field), change, false).saving;
    KeyNames names = names_.keys_of(group.example.object);
    if (!names.places.empty()) saving.sites.push_back(names_.site_at(names.places[0]));
    if (names.names.size() != keys) names.names.clear();
    saving.has_guessed_key |= !names.names.empty() && !names.places.empty();
    saving.details = Saving::Rows{static_cast<uint32_t>(keys), std::move(names.names), key_bytes,
                                  group.records.items < keys * group.records.count};
    return true;
  }

  void consider_empty(const FieldGroup& group) {
    if (group.empty.saving() < kLeastOfPart) return;
    NamedField field = names_.name(group);
    if (field.owner != Owner::kUser) return;
    const bool are_default_values = field.holder.back().is(Family::kDefaultDict);
    auto& details = std::get<Saving::EmptyContainers>(
        add_part<Saving::EmptyContainers>(group, std::move(field), group.empty, true)
            .saving.details);
    details.out_of += group.count;
    details.are_default_values = are_default_values;
  }

  void consider_spare(const FieldGroup& group) {
    if (group.spare.saving() < least_) return;
    NamedField field = names_.name(group);
    if (field.owner != Owner::kUser) return;
    add_part<Saving::SpareCapacity>(group, std::move(field), group.spare, false).saving.details =
        Saving::SpareCapacity{group.spare.items};
  }

  void consider_slots(TypeIndex type, const InstanceGroup& instances) {
    if (instances.bytes < least_ || instances.group == kNoGroup) return;
    std::optional<Saving::Slots> plan = plan_slots(session_, type, instances);
    if (!plan) return;
    const uint64_t each = sizes_.with_slots(plan->attributes.size(), plan->has_weak_references);
    const FieldGroup& group = groups_[instances.group];
    const Change change{instances.count, 0, instances.bytes, instances.count * each};
    Saving& saving = add_part<Saving::Slots>(group, names_.name(group), change, false).saving;
    saving.details = std::move(*plan);
    if (std::optional<Site> site = names_.line_of_class(vocabulary_.type(type)))
      saving.sites.push_back(std::move(*site));
  }

  HeapSession& session_;
  const Vocabulary& vocabulary_;
  const ObjectSizes sizes_;
  const FieldGroups fields_;
  const std::vector<FieldGroup>& groups_;
  const std::vector<Copies> copies_;
  FieldNames names_;
  const uint64_t least_;
  std::vector<GroupIndex> keys_of_;  // these three are by group
  std::vector<uint64_t> copies_below_;
  std::vector<State> states_;
  std::vector<Draft> drafts_;
  std::map<std::tuple<std::string_view, uint64_t, std::string_view, bool>, size_t> by_owner_;
};

}  // namespace

Savings find_savings(HeapSession& session) {
  return SavingFinder(session, Effort::kEveryObject).find().savings;
}

void add_best_savings(HeapSession& session, Suspects& suspects) {
  const auto has_objects = [](const Suspect& suspect) {
    const Finding& finding = suspect.finding;
    return finding.kind() == Kind::kHolder && finding.bytes - finding.native_bytes >= 1 << 20;
  };
  if (std::ranges::none_of(suspects.list, has_objects)) return;
  constexpr ObjectIndex kMostWithoutSampling = 500'000;
  const bool is_sampled = session.heap().defined_count() > kMostWithoutSampling;
  FoundSavings found =
      SavingFinder(session, is_sampled ? Effort::kSample : Effort::kEveryObject).find();
  for (Saving& saving : found.savings.list) saving.is_from_sample = is_sampled;
  for (size_t at = 0; at < found.patterns.size(); ++at) {
    const uint32_t member = suspects.members[found.patterns[at]];
    if (member == kNoIndex) continue;
    Finding& finding = suspects.list[member].finding;
    auto* holder = std::get_if<Holder>(&finding.details);
    const Saving& saving = found.savings.list[at];
    if (holder == nullptr || holder->best_saving || saving.bytes < finding.bytes / 10) continue;
    holder->best_saving = saving;
    // Even inside a library's object, this is the user's data, and theirs to change.
    finding.is_fix_in_library = false;
  }
}

}  // namespace gcdump
