# Builds gcdump::curses from the ncurses in source_dir. Much of its code is generated, so this one
# library needs its own configure script, and make.
include(ExternalProject)
find_program(GCDUMP_MAKE NAMES gmake make REQUIRED)

set(prefix ${PROJECT_BINARY_DIR}/_deps/ncurses-installed)
set(options
  --prefix=${prefix} --libdir=${prefix}/lib --enable-widec --disable-db-install --disable-stripping
  --without-ada --without-cxx --without-cxx-binding --without-debug --without-gpm --without-manpages
  --without-progs --without-shared --without-tests
  # The terminal's description comes from the user's system. A container may have none at all.
  --with-default-terminfo-dir=/usr/share/terminfo
  --with-terminfo-dirs=/etc/terminfo:/lib/terminfo:/usr/share/terminfo:/usr/lib/terminfo
  --with-fallbacks=xterm-256color
  CC=${CMAKE_C_COMPILER} AR=${CMAKE_AR} RANLIB=${CMAKE_RANLIB} "CFLAGS=-O2 -fPIC")
if(CMAKE_CROSSCOMPILING)
  string(TOLOWER ${CMAKE_SYSTEM_PROCESSOR}-unknown-${CMAKE_SYSTEM_NAME} host)
  list(APPEND options --host=${host} --build=${CMAKE_HOST_SYSTEM_PROCESSOR}-builder-linux
       --with-build-cc=cc)
endif()

ExternalProject_Add(pinned_ncurses
  SOURCE_DIR ${source_dir}
  PREFIX ${PROJECT_BINARY_DIR}/_deps/ncurses-steps
  CONFIGURE_COMMAND ${source_dir}/configure --quiet ${options}
  BUILD_COMMAND ${GCDUMP_MAKE} --silent -C include COMMAND ${GCDUMP_MAKE} --silent -C ncurses libs
  INSTALL_COMMAND ${GCDUMP_MAKE} --silent -C include install
          COMMAND ${GCDUMP_MAKE} --silent -C ncurses install.libs
  BUILD_BYPRODUCTS ${prefix}/lib/libncursesw.a
  EXCLUDE_FROM_ALL ON)
file(MAKE_DIRECTORY ${prefix}/include/ncursesw)
gcdump_library(gcdump::curses "${prefix}/include/ncursesw;${prefix}/include")
target_link_libraries(${target} INTERFACE ${prefix}/lib/libncursesw.a)
add_dependencies(${target} pinned_ncurses)
