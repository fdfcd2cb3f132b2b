#include "collector/rules.h"

namespace gcdump {

Rules rules_for(const Header& /*header*/, int generation) {
  Rules rules;
  rules.merge_order.push_back(static_cast<Generation>(generation));
  for (int younger = 0; younger < generation; ++younger) {
    rules.merge_order.push_back(static_cast<Generation>(younger));
  }
  return rules;
}

}  // namespace gcdump
