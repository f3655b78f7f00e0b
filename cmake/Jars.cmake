# Helpers that run inside a project's JVM, from JDK 8 on.
find_package(Java 11 REQUIRED COMPONENTS Development)
include(UseJava)

# A jar in the libexec folder, of the sources below a folder. LIBRARIES name the system's jars that
# they compile against.
function(patchsieve_jar name folder)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "AGENT" "LIBRARIES;FLAGS")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.java)
  foreach(library ${arg_LIBRARIES})
    find_jar(JAR_${library} ${library})
    if(NOT JAR_${library})
      message(FATAL_ERROR "${library}.jar is missing; scripts/packages.sh names the packages")
    endif()
    list(APPEND class_path ${JAR_${library}})
  endforeach()
  list(JOIN class_path ":" class_path)
  set(classes ${CMAKE_CURRENT_BINARY_DIR}/${name})
  set(jar ${PATCHSIEVE_LIBEXEC}/${name}.jar)
  file(CONFIGURE OUTPUT ${classes}.mf CONTENT "Premain-Class: ${arg_AGENT}\nCan-Retransform-Classes: true\n")
  add_custom_command(OUTPUT ${jar} DEPENDS ${sources} ${classes}.mf VERBATIM
    COMMAND ${CMAKE_COMMAND} -E rm -rf ${classes}
    COMMAND ${CMAKE_COMMAND} -E make_directory ${classes} ${PATCHSIEVE_LIBEXEC}
    COMMAND ${Java_JAVAC_EXECUTABLE} -Werror -Xlint:all,-options,-path -proc:none ${arg_FLAGS}
      -cp ${class_path} -d ${classes} ${sources}
    COMMAND ${Java_JAR_EXECUTABLE} cfm0 ${jar} ${classes}.mf -C ${classes} .)
  add_custom_target(${name} DEPENDS ${jar})
  install(FILES ${jar} DESTINATION libexec/patchsieve)
  add_dependencies(helpers ${name})
endfunction()
