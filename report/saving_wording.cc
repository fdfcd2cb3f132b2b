#include "report/saving_wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/identity/stable_names.h"
#include "report/memory_text.h"
#include "report/wording.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

// Such as "app.VISITS[*].agent (also .city and .country)".
std::string list_parts(const Saving& saving) {
  std::vector<std::string> names;
  for (const Saving::Part& part : std::span(saving.parts).subspan(1)) {
    const Hop& last = part.holder.back();
    if (last.reference != saving.parts[0].holder.back().reference)
      names.push_back(spell_reference(last));
  }
  return holder_of(saving) + (names.empty() ? "" : " (also " + list_in_words(names, 3) + ")");
}

class SavingTitle {
 public:
  explicit SavingTitle(const Saving& saving)
      : saving_(saving), type_(saving.parts[0].type), where_(list_parts(saving)) {}

  std::string operator()(const Saving::Duplicates& copies) const {
    const std::string share =
        copies.share > 0.95 ? "nearly all" : "about " + format_share(copies.share);
    if (copies.is_in_pandas)
      return fmt::format("{} of the {} in the columns of {} are repeats", share,
                         format_count(shown(saving_.count), "string"), where_);
    return fmt::format("{} of the {} in {} are copies of equal values", share, objects(), where_);
  }
  std::string operator()(const Saving::Slots& /*slots*/) const {
    return fmt::format("{}, as in {}, have no __slots__", objects(), where_);
  }
  std::string operator()(const Saving::Rows& rows) const {
    return fmt::format("{} in {} have {}the same {}", objects(), where_,
                       rows.has_optional_keys ? "mostly " : "",
                       format_count(rows.key_count, "key"));
  }
  std::string operator()(const Saving::BoxedNumbers& boxed) const {
    const std::string_view noun = !boxed.has_ints ? "float" : boxed.has_floats ? "number" : "int";
    return fmt::format("{} in {} are stored as separate objects",
                       format_count(shown(boxed.numbers), noun), where_);
  }
  std::string operator()(const Saving::EmptyContainers& empty) const {
    if (shown(empty.out_of) == shown(saving_.count))
      return fmt::format("all {} in {} are empty", objects(), where_);
    return fmt::format("{} of the {} in {} are empty", format_count(shown(saving_.count)),
                       objects(empty.out_of), where_);
  }
  std::string operator()(const Saving::SpareCapacity& spare) const {
    const std::string subject = saving_.count == 1
                                    ? fmt::format("the {} {} takes", last_part(type_.name), where_)
                                    : fmt::format("{} in {} take", objects(), where_);
    return fmt::format("{} {} for {}", subject, format_bytes(saving_.current_bytes),
                       format_count(shown(spare.items), "item"));
  }

 private:
  // A count from a sample is good for two digits.
  uint64_t shown(uint64_t count) const {
    uint64_t unit = 1;
    while (saving_.is_from_sample && count / unit >= 100) unit *= 10;
    return (count + unit / 2) / unit * unit;
  }
  std::string objects() const { return objects(saving_.count); }
  std::string objects(uint64_t count) const {
    const auto is_alike = [&](const Saving::Part& part) { return part.type == type_; };
    return std::ranges::all_of(saving_.parts, is_alike) ? count_objects(shown(count), type_)
                                                        : format_count(shown(count), "container");
  }

  const Saving& saving_;
  const Type& type_;
  const std::string where_;
};

class SavingHelp {
 public:
  explicit SavingHelp(const Saving& saving) : saving_(saving), type_(saving.parts[0].type) {}

  std::string operator()(const Saving::Duplicates& copies) const {
    if (copies.is_in_pandas) {
      return "Give the columns that have few different values the dtype \"category\", best when "
             "the data is loaded. Such a column rejects values that are not among its categories.";
    }
    const std::string_view what = copies.are_keys ? "key" : "value";
    std::string help =
        type_.family == Family::kString
            ? fmt::format("Pass each {} through `sys.intern()` before you store it.", what)
            : fmt::format(
                  "Keep a dict of the values seen while loading, and store "
                  "`seen.setdefault({0}, {0})` instead of each {0}.",
                  what);
    if (!copies.other_holder.empty()) {
      help += fmt::format(" Do the same for {}, which has many of the same values.",
                          spell_holder(copies.other_holder));
    }
    if (type_.family == Family::kString && copies.interning_is_permanent)
      help += " On Python 3.12, an interned string is never freed.";
    return help;
  }

  std::string operator()(const Saving::Slots& slots) const {
    using Maker = Saving::Slots::Maker;
    const std::string_view name = last_part(type_.name);
    const bool is_generated = slots.maker == Maker::kAttrs ||
                              (slots.maker == Maker::kDataclass && slots.can_ask_dataclass);
    std::string help = is_generated ? ask_decorator(slots, name) : declare(slots, name);
    if (!slots.bases.empty()) {
      std::vector<std::string> bases;
      bases.reserve(slots.bases.size());
      for (const std::string_view base : slots.bases) bases.emplace_back(last_part(base));
      help += fmt::format(
          " This only works if {} {} `__slots__` too. Declare each name in one class only, and use "
          "`__slots__ = ()` in a class that has none.",
          list_in_words(bases, bases.size()), bases.size() == 1 ? "has" : "have");
    }
    if (!is_generated && !slots.defaults.empty()) {
      help += fmt::format(
          " Move the class's default for {} into `__init__`, because a slot cannot have one.",
          list_in_words({slots.defaults.begin(), slots.defaults.end()}, 4));
    }
    return help + (slots.has_weak_references
                       ? " Instances then reject new attributes, and have no `__dict__`."
                       : " Instances then reject new attributes, and have no `__dict__` or weak "
                         "references.");
  }

  std::string operator()(const Saving::Rows& rows) const {
    const std::string fields =
        rows.keys.empty() ? "" : " with the fields " + list_in_words(rows.keys, 8);
    std::string help = fmt::format(
        "Store each row as a `NamedTuple`{}, or as a class with `__slots__` if rows must change. "
        "Code then has to write `row.name` instead of `row[\"name\"]`.",
        fields);
    if (rows.has_optional_keys) help += " A key that some rows lack needs a default.";
    if (5 * rows.copied_key_bytes > saving_.bytes) {
      help += fmt::format(
          " The rows have their own copies of the keys, so `sys.intern()` on the keys alone would "
          "save {} of this.",
          format_bytes(rows.copied_key_bytes));
    }
    return help;
  }

  std::string operator()(const Saving::BoxedNumbers& boxed) const {
    const std::string_view dtype = boxed.has_floats ? "float64" : "int64";
    std::string help =
        boxed.is_in_pandas
            ? fmt::format("Give these columns the dtype {} instead of object.", dtype)
        : type_.family == Family::kNumpyArray
            ? fmt::format("Give the array the dtype {} instead of object.", dtype)
        : boxed.is_nested ? fmt::format(
                                "Store them in a two-dimensional NumPy array of {}, or in one flat "
                                "`array.array`.",
                                dtype)
                          : fmt::format("Store them in an `array.array(\"{}\")` or a NumPy array.",
                                        boxed.has_floats ? 'd' : 'q');
    help += boxed.has_floats && boxed.has_ints ? " The ints among them become floats."
            : boxed.has_floats                 ? " That can hold only floats, and no None."
                               : " That can hold only ints of up to 64 bits, and no None.";
    if (boxed.may_exceed_64_bits) help += " Some have more than 60 bits, so check that they fit.";
    return help;
  }

  std::string operator()(const Saving::EmptyContainers& empty) const {
    if (empty.are_default_values) {
      return "Looking up a missing key in a defaultdict stores an empty value. Read with `.get()` "
             "or `in`, and delete a value when it becomes empty. Those keys are then missing.";
    }
    return "Store None, or the shared empty tuple `()`, until there is a first item. Code that "
           "adds an item then has to create the container.";
  }

  std::string operator()(const Saving::SpareCapacity& /*spare*/) const {
    const std::string_view rebinding =
        "Other references to the old container will not see later changes.";
    if (type_.family == Family::kList)
      return fmt::format("Store a copy, `items[:]`, once the list is complete. {}", rebinding);
    const std::string copy = type_.family == Family::kSet ? "`set(old)`"
                             : type_.name == "dict"       ? "`dict(old.items())`"
                                                          : "a new one with the same items";
    return fmt::format(
        "Its table does not shrink when items are removed. Replace it with {} after removing many. "
        "{}",
        copy, rebinding);
  }

 private:
  static std::string ask_decorator(const Saving::Slots& slots, std::string_view name) {
    const bool is_dataclass = slots.maker == Saving::Slots::Maker::kDataclass;
    return fmt::format("Pass `slots=True{}` to the {} decorator of {}.",
                       slots.has_weak_references ? ", weakref_slot=True" : "",
                       is_dataclass ? "`@dataclass`" : "attrs", name);
  }

  static std::string declare(const Saving::Slots& slots, std::string_view name) {
    std::vector<std::string> names;
    names.reserve(slots.attributes.size() + 1);
    for (const std::string_view attribute : slots.attributes)
      names.push_back(fmt::format("\"{}\"", attribute));
    if (slots.has_weak_references) names.emplace_back("\"__weakref__\"");
    return fmt::format("Add `__slots__ = ({}{})` to {}.", fmt::join(names, ", "),
                       names.size() == 1 ? "," : "", name);
  }

  const Saving& saving_;
  const Type& type_;
};

}  // namespace

std::string title_of(const Saving& saving) {
  return std::visit(SavingTitle(saving), saving.details);
}

std::string help_of(const Saving& saving) { return std::visit(SavingHelp(saving), saving.details); }

std::string holder_of(const Saving& saving) { return spell_holder(saving.parts[0].holder); }

std::string_view role_in_saving(const Site& site) {
  return site.basis == Basis::kProved ? "defined at" : "probably stored at";
}

std::string note_on_keys(const Saving& saving) {
  if (saving.has_unnamed_key)
    return "A dump has the names of keys only with --previews, so a key is given by its position.";
  return saving.has_guessed_key ? "The names of the keys are a guess from the source code." : "";
}

std::string summary_of(const Savings& savings) {
  uint64_t total = 0;
  for (const Saving& saving : savings.list) total += saving.bytes;
  if (savings.list.empty()) {
    return fmt::format(
        "There is nothing to gain{}: no change that gcdump knows would save {} or more.",
        savings.knows_equal_values ? "" : " as far as this dump shows",
        format_bytes(savings.least));
  }
  return fmt::format("{} would keep the data and lower RSS by about {}.",
                     format_count(savings.list.size(), "change"), format_bytes(total));
}

std::string limits_of(const Savings& savings) {
  if (savings.knows_equal_values) return "";
  return "This dump does not say which values are equal, because it is from an older release or "
         "from the portable dumper. So it cannot show duplicates, or rows that have their own "
         "copies of their keys.";
}

}  // namespace gcdump
