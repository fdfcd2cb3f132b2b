// Says what a container grew by, where that is not the memory of its processes.
#pragma once

#include "analysis/results/service.h"

namespace gcdump {

// Nothing unless both are known.
std::optional<ContainerChange> compare_containers(const ContainerMemory& before,
                                                  const ContainerMemory& after);

}  // namespace gcdump
