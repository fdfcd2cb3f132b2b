// Names the references that a C type's tp_traverse reports and that nothing else has named.
//
// These names are inferred, and so marked with a question mark.
#pragma once

#include "capture/walker/base/hash_map.h"
#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

class CFields {
 public:
  void claim(const Subject& subject);

 private:
  Name name_at(const Subject& subject, int32_t offset);

  HashMap<Name> names_;  // by type and offset
};

}  // namespace gcdump::walker
