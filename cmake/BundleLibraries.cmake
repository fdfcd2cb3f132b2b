# Run at install time: copies the shared libraries of `executable` to `destination`, all but the
# system's C and C++ runtime.
file(GET_RUNTIME_DEPENDENCIES EXECUTABLES ${executable} RESOLVED_DEPENDENCIES_VAR libraries
     PRE_EXCLUDE_REGEXES "^ld-" "^lib(c|m|dl|rt|pthread|gcc_s|stdc\\+\\+|c\\+\\+|c\\+\\+abi)\\.")
foreach(library IN LISTS libraries)
  # A wheel cannot hold links, so the file takes the name that the loader asks for.
  cmake_path(GET library FILENAME name)
  file(REAL_PATH ${library} library)
  file(INSTALL ${library} DESTINATION ${CMAKE_INSTALL_PREFIX}/${destination} RENAME ${name})
endforeach()
