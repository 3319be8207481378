// In cycle 3, leaked_NAME is onto_NAME plus the state x its retention / 4096, rounded toward zero.
// A solver cannot multiply at this size, so the two multipliers are cut out. With the state as
// 4096 x high + low, their factors are proved to be these halves and the retention, and their
// products are any `upper` and `lower` with the sign and the size that products must have.
wire number retain_NAME = fresh ? 0 : RETAIN;
(* anyconst *) wire signed [23:0] upper_NAME;
(* anyconst *) wire [23:0] lower_NAME;
wire signed [36:0] product_NAME = $signed({upper_NAME, 12'd0}) + $signed({1'b0, lower_NAME});
number added_NAME;
reg [31:0] high_c_NAME, low_c_NAME;
reg negative_NAME;
always @(posedge clk)
  if (cycle == 1) begin
    {added_NAME, negative_NAME} <= {onto_NAME, stored_NAME < 0};
    {high_c_NAME, low_c_NAME} <= {NAME_high_c, NAME_low_c};
  end

wire [24:0] raised_NAME = lower_NAME + (negative_NAME ? 25'd4095 : 25'd0);
wire number rest_NAME = raised_NAME[24:12];
wire signed [29:0] most_NAME = upper_NAME + added_NAME;
assign leaked_NAME = most_NAME + rest_NAME;

// Rounding toward zero drops the remainder, but a negative product with one is a step higher.
wire signed [24:0] quotient_NAME = upper_NAME + rest_NAME;
wire signed [24:0] toward_zero_NAME = product_NAME[36:12] + (product_NAME < 0 && product_NAME[11:0]);

always @* begin
  if (cycle == 1) begin
    assert ($signed(NAME_high_a) == stored_NAME >>> 12 && NAME_low_a == stored_NAME[11:0]);
    assert ($signed(NAME_high_b) == retain_NAME && NAME_low_b == retain_NAME);
    assume (stored_NAME < 0 ? product_NAME <= 0 : product_NAME >= 0);
  end
  if (cycle == 2) assert (quotient_NAME == toward_zero_NAME && high_c_NAME == added_NAME);
  if (cycle == 3) begin
    assume ($signed(NAME_high_result) == upper_NAME + $signed(high_c_NAME));
    assume (NAME_low_result == lower_NAME + low_c_NAME);
  end
end
