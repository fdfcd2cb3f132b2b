// Takes one step of an expression, from a set of objects to those that it leads to.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/results/object_report.h"
#include "analysis/savings/field_names.h"

namespace gcdump {

using ObjectList = BigVector<ObjectIndex>;

class StepFollower {
 public:
  explicit StepFollower(HeapSession& session)
      : session_(session), vocabulary_(session.vocabulary()), heap_(session.heap()) {}

  // `name` is in the dump's notation. The result has each object once.
  ObjectList follow(const ObjectList& from, const std::string& name, InexactSteps& inexact);
  // All that the objects lead to on shortest paths, and they themselves.
  ObjectList descendants_of(const ObjectList& from);
  // What the contexts among `from` have for a context variable, or for any if that is kNoObject.
  ObjectList values_in_contexts(const ObjectList& from, ObjectIndex variable) const;

  // The steps that could be taken from an object; not all of them if there are very many.
  std::vector<std::string> choices_at(ObjectIndex object) const;

 private:
  ObjectList follow_name(const ObjectList& from, std::string_view name) const;
  ObjectList follow_start_of_key(const ObjectList& from, std::string_view name) const;
  ObjectList follow_number(const ObjectList& from, std::string_view number, InexactSteps& inexact);
  ObjectList follow_class_attribute(const ObjectList& from, std::string_view name) const;
  ObjectList follow_field_of_record(const ObjectList& from, const Reference& reference,
                                    InexactSteps& inexact);
  ObjectIndex item_at(ObjectIndex container, uint64_t position) const;
  bool has_name(EdgeIndex edge, std::string_view name, uint64_t index) const;

  HeapSession& session_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
};

}  // namespace gcdump
