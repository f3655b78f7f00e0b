CFLAGS = -std=c11 -O1 -Wall

calendar: main.o date.o
	$(CC) $(LDFLAGS) -o $@ main.o date.o

main.o date.o: date.h

clean:
	rm -f calendar *.o

.PHONY: clean
