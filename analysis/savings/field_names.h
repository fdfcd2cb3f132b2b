// Says where a group's objects are in the user's own terms: the holder with its attributes and
// keys, and the line that fills it.
#pragma once

#include <map>
#include <optional>

#include "analysis/results/saving.h"
#include "analysis/savings/field_groups.h"
#include "analysis/session/heap_session.h"
#include "analysis/source/key_names.h"

namespace gcdump {

struct NamedField {
  // Whose code decides how the objects are stored.
  enum class Owner : uint8_t { kUser, kLibraryObjectOfUser, kLibrary };

  std::vector<Hop> holder;
  Owner owner = Owner::kLibrary;
  bool is_in_pandas = false;
  bool has_unnamed_key = false;
  bool has_guessed_key = false;
  std::optional<Place> place_of_key;  // if the last step is a key that the source code has
};

class FieldNames {
 public:
  FieldNames(HeapSession& session, const ObjectSizes& sizes);

  NamedField name(const FieldGroup& group);
  // The names are empty if they are not known, and the places if they come from the dump.
  KeyNames keys_of(ObjectIndex dict);

  std::optional<Site> line_of(const NamedField& field);
  std::optional<Site> line_of_class(const Type& type);
  Site site_at(const Place& place, Basis basis = Basis::kGuessed);

 private:
  void name_step(const Step& step, Hop& hop, NamedField& field, bool is_last);
  NamedField::Owner owner_of(std::span<const Hop> hops);
  bool is_set_by_library_base(const Hop& hop);
  uint32_t line_that_fills(const Hop& hop, const std::string& file);

  HeapSession& session_;
  const Vocabulary& vocabulary_;
  const ObjectSizes& sizes_;
  std::vector<std::string> own_files_;
  std::map<std::vector<uint64_t>, KeyNames> by_lengths_;
};

}  // namespace gcdump
