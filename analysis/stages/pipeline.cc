#include "analysis/stages/pipeline.h"

#include "analysis/explain/explain.h"
#include "analysis/stages/detect.h"
#include "analysis/stages/merge.h"
#include "analysis/stages/overview.h"
#include "analysis/stages/rank.h"

namespace gcdump {

Report make_report(HeapSession& session, const Request& request) {
  Suspects suspects = detect(session, request);
  if (request.judge != nullptr)
    request.judge->add_trends(suspects, *request.before, session.patterns());
  std::vector<Finding> findings =
      explain(std::move(suspects), session, request.before, request.judge);
  findings = merge(std::move(findings), session.heap().header().pid, request);
  Report report = rank(std::move(findings), overview_of(session, request), request.judge);
  note_sampling_obstacle(session.heap(), report);
  request.amend_report(report);
  apply_gate(request.gate, report);
  return report;
}

}  // namespace gcdump
