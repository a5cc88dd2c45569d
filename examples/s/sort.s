/* Reads a count and that many numbers, and prints them in order, by insertion sort. */
{
  int[100] items; int count; int done; int at; int item; int moving;
  read (count);
  while (done < count) {
    read (item);
    at = done;
    moving = 1;
    /* `&&` evaluates both sides, so it could not guard the subscript. */
    while (at > 0 && moving) {
      if (items[at - 1] > item) { items[at] = items[at - 1]; at = at - 1; }
      else moving = 0;
    }
    items[at] = item;
    done++;
  }
  at = 0;
  while (at < count) { print (items[at]); at++; }
}
