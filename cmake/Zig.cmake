# A toolchain file for Zig's compiler, which brings the C and C++ libraries of every target.
#   cmake --toolchain cmake/Zig.cmake -DZIG=PROGRAM -DZIG_TARGET=aarch64-linux-gnu.2.28 ...
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ZIG ZIG_TARGET ZIG_TOOLS)
set(ZIG_TOOLS ${CMAKE_BINARY_DIR}/zig CACHE PATH "Where the compiler's wrappers are")

string(REGEX MATCH "^[^-]+" CMAKE_SYSTEM_PROCESSOR ${ZIG_TARGET})
if(ZIG_TARGET MATCHES "windows")
  set(CMAKE_SYSTEM_NAME Windows)
elseif(ZIG_TARGET MATCHES "macos")
  set(CMAKE_SYSTEM_NAME Darwin)
  set(CMAKE_INSTALL_NAME_TOOL true)  # nothing there is a shared library
else()
  set(CMAKE_SYSTEM_NAME Linux)
endif()

function(wrap variable name)
  list(JOIN ARGN " " arguments)
  file(CONFIGURE OUTPUT ${ZIG_TOOLS}/${name} CONTENT "#!/bin/sh\nexec '${ZIG}' ${arguments} \"$@\"\n"
       @ONLY)
  file(CHMOD ${ZIG_TOOLS}/${name} PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
  set(${variable} ${ZIG_TOOLS}/${name} CACHE FILEPATH "")
endfunction()
# Zig turns a sanitizer on wherever optimisation is off.
wrap(CMAKE_C_COMPILER cc cc -target ${ZIG_TARGET} -g0 -fno-sanitize=undefined)
wrap(CMAKE_CXX_COMPILER c++ c++ -target ${ZIG_TARGET} -g0 -fno-sanitize=undefined)
wrap(CMAKE_AR ar ar)
wrap(CMAKE_RANLIB ranlib ranlib)
wrap(CMAKE_RC_COMPILER rc rc)
set(CMAKE_EXE_LINKER_FLAGS_INIT -s)
set(CMAKE_MODULE_LINKER_FLAGS_INIT -s)
set(CMAKE_SHARED_LINKER_FLAGS_INIT -s)
# In Zig's stand-in for musl, stdout and stderr have one address, which a copy relocation would keep.
if(ZIG_TARGET MATCHES "musl")
  set(CMAKE_CXX_FLAGS_INIT -fPIC)
  string(APPEND CMAKE_EXE_LINKER_FLAGS_INIT " -fPIE -pie")
endif()
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

# Every library comes from its pinned source.
set(CMAKE_FIND_ROOT_PATH ${ZIG_TOOLS})
foreach(kind LIBRARY INCLUDE PACKAGE)
  set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
