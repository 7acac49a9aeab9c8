"""What is learned while tracking, besides the state: noise, slow errors and excitation."""
