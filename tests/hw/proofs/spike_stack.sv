// A stack of 8 entries and 2 lists, against two plain arrays. Lists of 4 groups fill it exactly.
reg [13:0] lists[0:7];
reg [2:0] length0 = 0, length1 = 0, position = 0, pushed = 0;
reg [1:0] complete = 0;
reg oldest = 0;

wire [7:0] mask = push_payload[7:0];
wire last = push_payload[14], filling = oldest ^ complete[0];
wire [2:0] first = oldest ? length1 : length0, second = oldest ? length0 : length1;
wire [2:0] filled = filling ? length1 : length0;
wire pushes = push_valid && push_ready, takes = groups_valid && groups_ready;
wire ends = position == first - 1, forgets = takes && ends && !again;

always @(posedge clk) begin
  if (pushes && (mask || last && !filled)) begin
    lists[{filling, filled[1:0]}] <= push_payload[13:0];
    if (filling) length1 <= length1 + 1; else length0 <= length0 + 1;
  end
  if (pushes) pushed <= last ? 0 : pushed + 1;
  if (takes) position <= ends ? 0 : position + 1;
  if (forgets) begin
    oldest <= !oldest;
    if (oldest) length1 <= 0; else length0 <= 0;
  end
  complete <= complete + (pushes && last) - forgets;

  // Nothing is lost: a complete list is offered within a cycle.
  if (started_proof && $past(complete && !groups_valid)) assert (groups_valid);
end

wire [8*15-1:0] entries = {entry7, entry6, entry5, entry4, entry3, entry2, entry1, entry0};
integer i;
always @* begin
  if (pushed == 3) assume (last);

  // It gives exactly the groups with spikes, in order, and takes no more than it can hold.
  assert (held == complete && push_ready == (complete != 2));
  if (groups_valid) assert (complete && groups_payload == {ends, lists[{oldest, position[1:0]}]});

  // What makes that inductive: no entry is ever overwritten while it is held.
  assert (complete <= 2 && first <= 4 && second <= 4 && pushed <= 3);
  assert (complete == 2 ? !pushed : filled <= pushed);
  assert (complete ? position < first : !second);
  assert (complete != 2 || second);
  assert (groups_valid || !position);
  assert (following == 3'(start + position + groups_valid));
  assert (newest == 3'(start + first + second - 1));
  assert (started == (complete != 2 && filled));
  if (started) assert (previous[13:0] == lists[{filling, 2'(filled - 1)}]);
  for (i = 0; i < 4; i = i + 1) begin
    if (i < first)
      assert (entries[3'(start + i)*15+:15] == {complete && i == first - 1, lists[{oldest, 2'(i)}]});
    if (i < second)
      assert (entries[3'(start + first + i)*15+:15] ==
              {complete == 2 && i == second - 1, lists[{!oldest, 2'(i)}]});
  end
end
