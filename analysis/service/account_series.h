// The accounts of a service over a watch, which cover the processes that it does not capture too.
#pragma once

#include "analysis/results/report.h"

namespace gcdump {

class AccountSeries {
 public:
  // It keeps a few, spread over the whole time.
  void add(double seconds, ServiceAccount account);

  // Gives the report its service, and adds the growth of the processes that it has not compared to
  // that of the others.
  void add_to(Report& report, std::span<const int> compared) const;

 private:
  struct Reading {
    double seconds;
    ServiceAccount account;
  };

  std::vector<Reading> readings_;
};

}  // namespace gcdump
