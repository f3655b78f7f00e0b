patchsieve_library(jvm PUBLIC worker PRIVATE cereal::cereal)

# --release 8 would hide javac's own API.
set(asm asm asm-tree asm-commons)
patchsieve_jar(patchsieve-helper helper AGENT patchsieve.agent.Agent FLAGS -source 8 -target 8
  LIBRARIES ${asm})

# A sandbox shows only the libexec folder, and a worker for C needs no package of Java's.
foreach(library ${asm})
  file(REAL_PATH ${JAR_${library}} jar)
  configure_file(${jar} ${PATCHSIEVE_LIBEXEC}/${library}.jar COPYONLY)
  install(FILES ${PATCHSIEVE_LIBEXEC}/${library}.jar DESTINATION libexec/patchsieve)
endforeach()
